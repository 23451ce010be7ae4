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
        "CAoGX2luZGV4IrQCCg9GZWRlcmF0ZU1lc3NhZ2USJQoEam9pbhgBIAEoCzIPLmZlZG1vbi52MS5Kb2luSABSBGpvaW4SKAoFYmF0Y2gYAiAB"
        "KAsyEC5mZWRtb24udjEuQmF0Y2hIAFIFYmF0Y2gSNAoJc3Vic2NyaWJlGAMgASgLMhQuZmVkbW9uLnYxLlN1YnNjcmliZUgAUglzdWJzY3Jp"
        "YmUSKwoGcmVzaWduGAQgASgLMhEuZmVkbW9uLnYxLlJlc2lnbkgAUgZyZXNpZ24SMgoHcmVxdWVzdBgFIAEoCzIWLmZlZG1vbi52MS5UaW1l"
        "UmVxdWVzdEgAUgdyZXF1ZXN0EjEKCHJlY2VpdmVkGAYgASgLMhMuZmVkbW9uLnYxLlJlY2VpdmVkSABSCHJlY2VpdmVkQgYKBGtpbmQitAIK"
        "BEpvaW4SEgoEbmFtZRgBIAEoCVIEbmFtZRIyCglzdWJzY3JpYmUYAiABKAsyFC5mZWRtb24udjEuU3Vic2NyaWJlUglzdWJzY3JpYmUSGgoI"
        "dmVyZGljdHMYAyABKAhSCHZlcmRpY3RzEhgKB3Bhc3NpdmUYBCABKAhSB3Bhc3NpdmUSFAoFcGVlcnMYBSADKAlSBXBlZXJzEhQKBXNldHVw"
        "GAYgASgJUgVzZXR1cBIYCgdzZXNzaW9uGAcgASgMUgdzZXNzaW9uEisKBnJlc3VtZRgIIAEoCzITLmZlZG1vbi52MS5SZWNlaXZlZFIGcmVz"
        "dW1lEh4KCnJlcGVhdGFibGUYCSABKAhSCnJlcGVhdGFibGUSGwoJb3duX25hbWVzGAogASgIUghvd25OYW1lcyImCghSZWNlaXZlZBIaCght"
        "ZXNzYWdlcxgBIAEoBFIIbWVzc2FnZXMi2gEKBUJhdGNoEiUKBW5hbWVzGAEgAygLMg8uZmVkbW9uLnYxLk5hbWVSBW5hbWVzEiYKDGZpcnN0"
        "X3JlY29yZBgCIAEoBEgAUgtmaXJzdFJlY29yZIgBARIrCgdyZWNvcmRzGAMgAygLMhEuZmVkbW9uLnYxLlJlY29yZFIHcmVjb3JkcxIqCgdw"
        "cm9taXNlGAQgASgLMhAuZmVkbW9uLnYxLlN0YW1wUgdwcm9taXNlEhgKB2Ryb3BwZWQYBSABKARSB2Ryb3BwZWRCDwoNX2ZpcnN0X3JlY29y"
        "ZCIjCglTdWJzY3JpYmUSFgoGZXZlbnRzGAEgAygJUgZldmVudHMidAoLVGltZVJlcXVlc3QSJgoEdGltZRgBIAEoCzISLmZlZG1vbi52MS5E"
        "ZWNpbWFsUgR0aW1lEhsKCXNhbWVfc3RlcBgCIAEoCFIIc2FtZVN0ZXASFwoEdHVybhgDIAEoBEgAUgR0dXJuiAEBQgcKBV90dXJuImUKBlJl"
        "c2lnbhIYCgdmYWlsdXJlGAEgASgJUgdmYWlsdXJlEiUKDmF3YWl0X3ZlcmRpY3RzGAIgASgIUg1hd2FpdFZlcmRpY3RzEhoKCHdhcm5pbmdz"
        "GAMgAygJUgh3YXJuaW5ncyLzAgoPT2JzZXJ2ZXJNZXNzYWdlEisKBmpvaW5lZBgBIAEoCzIRLmZlZG1vbi52MS5Kb2luZWRIAFIGam9pbmVk"
        "EjEKCGFjY2VwdGVkGAIgASgLMhMuZmVkbW9uLnYxLkFjY2VwdGVkSABSCGFjY2VwdGVkEjEKCGRlbGl2ZXJ5GAMgASgLMhMuZmVkbW9uLnYx"
        "LkRlbGl2ZXJ5SABSCGRlbGl2ZXJ5EjQKCXZpb2xhdGlvbhgEIAEoCzIULmZlZG1vbi52MS5WaW9sYXRpb25IAFIJdmlvbGF0aW9uEi4KB3Zl"
        "cmRpY3QYBSABKAsyEi5mZWRtb24udjEuVmVyZGljdEgAUgd2ZXJkaWN0EjEKCHJlc2lnbmVkGAYgASgLMhMuZmVkbW9uLnYxLlJlc2lnbmVk"
        "SABSCHJlc2lnbmVkEiwKBWdyYW50GAcgASgLMhQuZmVkbW9uLnYxLlRpbWVHcmFudEgAUgVncmFudEIGCgRraW5kIvIBCgZKb2luZWQSLAoI"
        "ZWFybGllc3QYASABKAsyEC5mZWRtb24udjEuU3RhbXBSCGVhcmxpZXN0EhgKB3ZlcnNpb24YAiABKAlSB3ZlcnNpb24SLwoIYWNjZXB0ZWQY"
        "AyABKAsyEy5mZWRtb24udjEuQWNjZXB0ZWRSCGFjY2VwdGVkEhoKCGNoZWNrc3VtGAQgASgHUghjaGVja3N1bRIiCg1sb3N0X2FmdGVyX21z"
        "GAUgASgEUgtsb3N0QWZ0ZXJNcxIvCgl0aW1lX3VuaXQYBiABKAsyEi5mZWRtb24udjEuRGVjaW1hbFIIdGltZVVuaXQiQAoIQWNjZXB0ZWQS"
        "GAoHcmVjb3JkcxgBIAEoBFIHcmVjb3JkcxIaCghtZXNzYWdlcxgCIAEoBFIIbWVzc2FnZXMinwEKCERlbGl2ZXJ5EiUKBW5hbWVzGAEgAygL"
        "Mg8uZmVkbW9uLnYxLk5hbWVSBW5hbWVzEjEKBmV2ZW50cxgCIAMoCzIZLmZlZG1vbi52MS5EZWxpdmVyZWRFdmVudFIGZXZlbnRzEjkKD2Nv"
        "bXBsZXRlX2JlZm9yZRgDIAEoCzIQLmZlZG1vbi52MS5TdGFtcFIOY29tcGxldGVCZWZvcmUifAoORGVsaXZlcmVkRXZlbnQSJgoFc3RhbXAY"
        "ASABKAsyEC5mZWRtb24udjEuU3RhbXBSBXN0YW1wEhoKCGZlZGVyYXRlGAIgASgNUghmZWRlcmF0ZRImCgVldmVudBgDIAEoCzIQLmZlZG1v"
        "bi52MS5FdmVudFIFZXZlbnQirAEKCVRpbWVHcmFudBItCgRraW5kGAEgASgOMhkuZmVkbW9uLnYxLlRpbWVHcmFudC5LaW5kUgRraW5kEiYK"
        "BXN0YW1wGAIgASgLMhAuZmVkbW9uLnYxLlN0YW1wUgVzdGFtcCJICgRLaW5kEhQKEEtJTkRfVU5TUEVDSUZJRUQQABIMCghLSU5EX0RVRRAB"
        "Eg4KCktJTkRfSU5QVVQQAhIMCghLSU5EX0VORBADIkQKBk1vbWVudBISCgRzdGVwGAEgASgEUgRzdGVwEiYKBXN0YW1wGAIgASgLMhAuZmVk"
        "bW9uLnYxLlN0YW1wUgVzdGFtcCLuAgoJVmlvbGF0aW9uEhwKCWFzc2VydGlvbhgBIAEoCVIJYXNzZXJ0aW9uEisKB3RyaWdnZXIYAiABKAsy"
        "ES5mZWRtb24udjEuTW9tZW50Ugd0cmlnZ2VyEi0KCGRldGVjdGVkGAMgASgLMhEuZmVkbW9uLnYxLk1vbWVudFIIZGV0ZWN0ZWQSOwoHYmlu"
        "ZGluZxgEIAMoCzIhLmZlZG1vbi52MS5WaW9sYXRpb24uQmluZGluZ0VudHJ5UgdiaW5kaW5nEhYKBmZhaWxlZBgFIAEoCVIGZmFpbGVkEi4K"
        "CGRlYWRsaW5lGAYgASgLMhIuZmVkbW9uLnYxLkRlY2ltYWxSCGRlYWRsaW5lEhQKBWNvdW50GAcgASgEUgVjb3VudBpMCgxCaW5kaW5nRW50"
        "cnkSEAoDa2V5GAEgASgJUgNrZXkSJgoFdmFsdWUYAiABKAsyEC5mZWRtb24udjEuRGF0dW1SBXZhbHVlOgI4ASL/AQoHVmVyZGljdBIcCglh"
        "c3NlcnRpb24YASABKAlSCWFzc2VydGlvbhIrCgRraW5kGAIgASgOMhcuZmVkbW9uLnYxLlZlcmRpY3QuS2luZFIEa2luZBIwCgpkZWNpZGVk"
        "X2F0GAMgASgLMhEuZmVkbW9uLnYxLk1vbWVudFIJZGVjaWRlZEF0IncKBEtpbmQSFAoQS0lORF9VTlNQRUNJRklFRBAAEhEKDUtJTkRfVklP"
        "TEFURUQQARISCg5LSU5EX1NBVElTRklFRBACEg4KCktJTkRfSE9MRFMQAxIQCgxLSU5EX1BFTkRJTkcQBBIQCgxLSU5EX1VOS05PV04QBSJ0"
        "CghSZXNpZ25lZBIYCgdyZWNvcmRzGAEgASgEUgdyZWNvcmRzEi4KCHZlcmRpY3RzGAIgAygLMhIuZmVkbW9uLnYxLlZlcmRpY3RSCHZlcmRp"
        "Y3RzEh4KCmluY29tcGxldGUYAyABKAhSCmluY29tcGxldGUyUgoIT2JzZXJ2ZXISRgoIRmVkZXJhdGUSGi5mZWRtb24udjEuRmVkZXJhdGVN"
        "ZXNzYWdlGhouZmVkbW9uLnYxLk9ic2VydmVyTWVzc2FnZSgBMAFiBnByb3RvMw=="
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
Received = GetMessageClass(DESCRIPTOR.message_types_by_name["Received"])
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
