# Written by tools/generate.py from observer.proto. Do not edit.

from base64 import b64decode

from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass

_POOL = DescriptorPool()
DESCRIPTOR = _POOL.AddSerializedFile(
    b64decode(
        "ChhmZWRtb24vdjEvb2JzZXJ2ZXIucHJvdG8SCWZlZG1vbi52MSJHCgdEZWNpbWFsEhQKBXdob2xlGAEgASgSUgV3aG9sZRIUCgVuYW5vcxgC"
        "IAEoEVIFbmFub3MSEAoDZXhhGAMgASgRUgNleGEiRQoFU3RhbXASJgoEdGltZRgBIAEoCzISLmZlZG1vbi52MS5EZWNpbWFsUgR0aW1lEhQK"
        "BWluZGV4GAIgASgEUgVpbmRleCIqCgROYW1lEg4KAmlkGAEgASgNUgJpZBISCgR0ZXh0GAIgASgJUgR0ZXh0IrgBCgVEYXR1bRISCgRuYW1l"
        "GAEgASgNUgRuYW1lEhoKB2Jvb2xlYW4YAiABKAhIAFIHYm9vbGVhbhIaCgdpbnRlZ2VyGAMgASgSSABSB2ludGVnZXISFAoEcmVhbBgEIAEo"
        "AUgAUgRyZWFsEhQKBHRleHQYBSABKAlIAFIEdGV4dBIuCgdkZWNpbWFsGAYgASgLMhIuZmVkbW9uLnYxLkRlY2ltYWxIAFIHZGVjaW1hbEIH"
        "CgV2YWx1ZSJBCgVFdmVudBISCgRuYW1lGAEgASgNUgRuYW1lEiQKBGRhdGEYAiADKAsyEC5mZWRtb24udjEuRGF0dW1SBGRhdGEirwEKBlJl"
        "Y29yZBImCgR0aW1lGAEgASgLMhIuZmVkbW9uLnYxLkRlY2ltYWxSBHRpbWUSGQoFaW5kZXgYAiABKARIAFIFaW5kZXiIAQESKAoGZXZlbnRz"
        "GAMgAygLMhAuZmVkbW9uLnYxLkV2ZW50UgZldmVudHMSLgoJdmFyaWFibGVzGAQgAygLMhAuZmVkbW9uLnYxLkRhdHVtUgl2YXJpYWJsZXNC"
        "CAoGX2luZGV4IoECCg9GZWRlcmF0ZU1lc3NhZ2USJQoEam9pbhgBIAEoCzIPLmZlZG1vbi52MS5Kb2luSABSBGpvaW4SKAoFYmF0Y2gYAiAB"
        "KAsyEC5mZWRtb24udjEuQmF0Y2hIAFIFYmF0Y2gSNAoJc3Vic2NyaWJlGAMgASgLMhQuZmVkbW9uLnYxLlN1YnNjcmliZUgAUglzdWJzY3Jp"
        "YmUSKwoGcmVzaWduGAQgASgLMhEuZmVkbW9uLnYxLlJlc2lnbkgAUgZyZXNpZ24SMgoHcmVxdWVzdBgFIAEoCzIWLmZlZG1vbi52MS5UaW1l"
        "UmVxdWVzdEgAUgdyZXF1ZXN0QgYKBGtpbmQisAEKBEpvaW4SEgoEbmFtZRgBIAEoCVIEbmFtZRIyCglzdWJzY3JpYmUYAiABKAsyFC5mZWRt"
        "b24udjEuU3Vic2NyaWJlUglzdWJzY3JpYmUSGgoIdmVyZGljdHMYAyABKAhSCHZlcmRpY3RzEhgKB3Bhc3NpdmUYBCABKAhSB3Bhc3NpdmUS"
        "FAoFcGVlcnMYBSADKAlSBXBlZXJzEhQKBXNldHVwGAYgASgJUgVzZXR1cCLAAQoFQmF0Y2gSJQoFbmFtZXMYASADKAsyDy5mZWRtb24udjEu"
        "TmFtZVIFbmFtZXMSJgoMZmlyc3RfcmVjb3JkGAIgASgESABSC2ZpcnN0UmVjb3JkiAEBEisKB3JlY29yZHMYAyADKAsyES5mZWRtb24udjEu"
        "UmVjb3JkUgdyZWNvcmRzEioKB3Byb21pc2UYBCABKAsyEC5mZWRtb24udjEuU3RhbXBSB3Byb21pc2VCDwoNX2ZpcnN0X3JlY29yZCIjCglT"
        "dWJzY3JpYmUSFgoGZXZlbnRzGAEgAygJUgZldmVudHMidAoLVGltZVJlcXVlc3QSJgoEdGltZRgBIAEoCzISLmZlZG1vbi52MS5EZWNpbWFs"
        "UgR0aW1lEhsKCXNhbWVfc3RlcBgCIAEoCFIIc2FtZVN0ZXASFwoEdHVybhgDIAEoBEgAUgR0dXJuiAEBQgcKBV90dXJuIkkKBlJlc2lnbhIY"
        "CgdmYWlsdXJlGAEgASgJUgdmYWlsdXJlEiUKDmF3YWl0X3ZlcmRpY3RzGAIgASgIUg1hd2FpdFZlcmRpY3RzIvMCCg9PYnNlcnZlck1lc3Nh"
        "Z2USKwoGam9pbmVkGAEgASgLMhEuZmVkbW9uLnYxLkpvaW5lZEgAUgZqb2luZWQSMQoIYWNjZXB0ZWQYAiABKAsyEy5mZWRtb24udjEuQWNj"
        "ZXB0ZWRIAFIIYWNjZXB0ZWQSMQoIZGVsaXZlcnkYAyABKAsyEy5mZWRtb24udjEuRGVsaXZlcnlIAFIIZGVsaXZlcnkSNAoJdmlvbGF0aW9u"
        "GAQgASgLMhQuZmVkbW9uLnYxLlZpb2xhdGlvbkgAUgl2aW9sYXRpb24SLgoHdmVyZGljdBgFIAEoCzISLmZlZG1vbi52MS5WZXJkaWN0SABS"
        "B3ZlcmRpY3QSMQoIcmVzaWduZWQYBiABKAsyEy5mZWRtb24udjEuUmVzaWduZWRIAFIIcmVzaWduZWQSLAoFZ3JhbnQYByABKAsyFC5mZWRt"
        "b24udjEuVGltZUdyYW50SABSBWdyYW50QgYKBGtpbmQiUAoGSm9pbmVkEiwKCGVhcmxpZXN0GAEgASgLMhAuZmVkbW9uLnYxLlN0YW1wUghl"
        "YXJsaWVzdBIYCgd2ZXJzaW9uGAIgASgJUgd2ZXJzaW9uIiQKCEFjY2VwdGVkEhgKB3JlY29yZHMYASABKARSB3JlY29yZHMinwEKCERlbGl2"
        "ZXJ5EiUKBW5hbWVzGAEgAygLMg8uZmVkbW9uLnYxLk5hbWVSBW5hbWVzEjEKBmV2ZW50cxgCIAMoCzIZLmZlZG1vbi52MS5EZWxpdmVyZWRF"
        "dmVudFIGZXZlbnRzEjkKD2NvbXBsZXRlX2JlZm9yZRgDIAEoCzIQLmZlZG1vbi52MS5TdGFtcFIOY29tcGxldGVCZWZvcmUifAoORGVsaXZl"
        "cmVkRXZlbnQSJgoFc3RhbXAYASABKAsyEC5mZWRtb24udjEuU3RhbXBSBXN0YW1wEhoKCGZlZGVyYXRlGAIgASgNUghmZWRlcmF0ZRImCgVl"
        "dmVudBgDIAEoCzIQLmZlZG1vbi52MS5FdmVudFIFZXZlbnQirAEKCVRpbWVHcmFudBItCgRraW5kGAEgASgOMhkuZmVkbW9uLnYxLlRpbWVH"
        "cmFudC5LaW5kUgRraW5kEiYKBXN0YW1wGAIgASgLMhAuZmVkbW9uLnYxLlN0YW1wUgVzdGFtcCJICgRLaW5kEhQKEEtJTkRfVU5TUEVDSUZJ"
        "RUQQABIMCghLSU5EX0RVRRABEg4KCktJTkRfSU5QVVQQAhIMCghLSU5EX0VORBADIkQKBk1vbWVudBISCgRzdGVwGAEgASgEUgRzdGVwEiYK"
        "BXN0YW1wGAIgASgLMhAuZmVkbW9uLnYxLlN0YW1wUgVzdGFtcCLuAgoJVmlvbGF0aW9uEhwKCWFzc2VydGlvbhgBIAEoCVIJYXNzZXJ0aW9u"
        "EisKB3RyaWdnZXIYAiABKAsyES5mZWRtb24udjEuTW9tZW50Ugd0cmlnZ2VyEi0KCGRldGVjdGVkGAMgASgLMhEuZmVkbW9uLnYxLk1vbWVu"
        "dFIIZGV0ZWN0ZWQSOwoHYmluZGluZxgEIAMoCzIhLmZlZG1vbi52MS5WaW9sYXRpb24uQmluZGluZ0VudHJ5UgdiaW5kaW5nEhYKBmZhaWxl"
        "ZBgFIAEoCVIGZmFpbGVkEi4KCGRlYWRsaW5lGAYgASgLMhIuZmVkbW9uLnYxLkRlY2ltYWxSCGRlYWRsaW5lEhQKBWNvdW50GAcgASgEUgVj"
        "b3VudBpMCgxCaW5kaW5nRW50cnkSEAoDa2V5GAEgASgJUgNrZXkSJgoFdmFsdWUYAiABKAsyEC5mZWRtb24udjEuRGF0dW1SBXZhbHVlOgI4"
        "ASL/AQoHVmVyZGljdBIcCglhc3NlcnRpb24YASABKAlSCWFzc2VydGlvbhIrCgRraW5kGAIgASgOMhcuZmVkbW9uLnYxLlZlcmRpY3QuS2lu"
        "ZFIEa2luZBIwCgpkZWNpZGVkX2F0GAMgASgLMhEuZmVkbW9uLnYxLk1vbWVudFIJZGVjaWRlZEF0IncKBEtpbmQSFAoQS0lORF9VTlNQRUNJ"
        "RklFRBAAEhEKDUtJTkRfVklPTEFURUQQARISCg5LSU5EX1NBVElTRklFRBACEg4KCktJTkRfSE9MRFMQAxIQCgxLSU5EX1BFTkRJTkcQBBIQ"
        "CgxLSU5EX1VOS05PV04QBSJ0CghSZXNpZ25lZBIYCgdyZWNvcmRzGAEgASgEUgdyZWNvcmRzEi4KCHZlcmRpY3RzGAIgAygLMhIuZmVkbW9u"
        "LnYxLlZlcmRpY3RSCHZlcmRpY3RzEh4KCmluY29tcGxldGUYAyABKAhSCmluY29tcGxldGUyUgoIT2JzZXJ2ZXISRgoIRmVkZXJhdGUSGi5m"
        "ZWRtb24udjEuRmVkZXJhdGVNZXNzYWdlGhouZmVkbW9uLnYxLk9ic2VydmVyTWVzc2FnZSgBMAFiBnByb3RvMw=="
    )
)

Decimal = GetMessageClass(DESCRIPTOR.message_types_by_name["Decimal"])
Stamp = GetMessageClass(DESCRIPTOR.message_types_by_name["Stamp"])
Name = GetMessageClass(DESCRIPTOR.message_types_by_name["Name"])
Datum = GetMessageClass(DESCRIPTOR.message_types_by_name["Datum"])
Event = GetMessageClass(DESCRIPTOR.message_types_by_name["Event"])
Record = GetMessageClass(DESCRIPTOR.message_types_by_name["Record"])
FederateMessage = GetMessageClass(DESCRIPTOR.message_types_by_name["FederateMessage"])
Join = GetMessageClass(DESCRIPTOR.message_types_by_name["Join"])
Batch = GetMessageClass(DESCRIPTOR.message_types_by_name["Batch"])
Subscribe = GetMessageClass(DESCRIPTOR.message_types_by_name["Subscribe"])
TimeRequest = GetMessageClass(DESCRIPTOR.message_types_by_name["TimeRequest"])
Resign = GetMessageClass(DESCRIPTOR.message_types_by_name["Resign"])
ObserverMessage = GetMessageClass(DESCRIPTOR.message_types_by_name["ObserverMessage"])
Joined = GetMessageClass(DESCRIPTOR.message_types_by_name["Joined"])
Accepted = GetMessageClass(DESCRIPTOR.message_types_by_name["Accepted"])
Delivery = GetMessageClass(DESCRIPTOR.message_types_by_name["Delivery"])
DeliveredEvent = GetMessageClass(DESCRIPTOR.message_types_by_name["DeliveredEvent"])
TimeGrant = GetMessageClass(DESCRIPTOR.message_types_by_name["TimeGrant"])
Moment = GetMessageClass(DESCRIPTOR.message_types_by_name["Moment"])
Violation = GetMessageClass(DESCRIPTOR.message_types_by_name["Violation"])
Verdict = GetMessageClass(DESCRIPTOR.message_types_by_name["Verdict"])
Resigned = GetMessageClass(DESCRIPTOR.message_types_by_name["Resigned"])
