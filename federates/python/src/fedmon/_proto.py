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
        "UmVxdWVzdEgAUgdyZXF1ZXN0EjEKCHJlY2VpdmVkGAYgASgLMhMuZmVkbW9uLnYxLlJlY2VpdmVkSABSCHJlY2VpdmVkQgYKBGtpbmQilwIK"
        "BEpvaW4SEgoEbmFtZRgBIAEoCVIEbmFtZRIyCglzdWJzY3JpYmUYAiABKAsyFC5mZWRtb24udjEuU3Vic2NyaWJlUglzdWJzY3JpYmUSGgoI"
        "dmVyZGljdHMYAyABKAhSCHZlcmRpY3RzEhgKB3Bhc3NpdmUYBCABKAhSB3Bhc3NpdmUSFAoFcGVlcnMYBSADKAlSBXBlZXJzEhQKBXNldHVw"
        "GAYgASgJUgVzZXR1cBIYCgdzZXNzaW9uGAcgASgMUgdzZXNzaW9uEisKBnJlc3VtZRgIIAEoCzITLmZlZG1vbi52MS5SZWNlaXZlZFIGcmVz"
        "dW1lEh4KCnJlcGVhdGFibGUYCSABKAhSCnJlcGVhdGFibGUiJgoIUmVjZWl2ZWQSGgoIbWVzc2FnZXMYASABKARSCG1lc3NhZ2VzItoBCgVC"
        "YXRjaBIlCgVuYW1lcxgBIAMoCzIPLmZlZG1vbi52MS5OYW1lUgVuYW1lcxImCgxmaXJzdF9yZWNvcmQYAiABKARIAFILZmlyc3RSZWNvcmSI"
        "AQESKwoHcmVjb3JkcxgDIAMoCzIRLmZlZG1vbi52MS5SZWNvcmRSB3JlY29yZHMSKgoHcHJvbWlzZRgEIAEoCzIQLmZlZG1vbi52MS5TdGFt"
        "cFIHcHJvbWlzZRIYCgdkcm9wcGVkGAUgASgEUgdkcm9wcGVkQg8KDV9maXJzdF9yZWNvcmQiIwoJU3Vic2NyaWJlEhYKBmV2ZW50cxgBIAMo"
        "CVIGZXZlbnRzInQKC1RpbWVSZXF1ZXN0EiYKBHRpbWUYASABKAsyEi5mZWRtb24udjEuRGVjaW1hbFIEdGltZRIbCglzYW1lX3N0ZXAYAiAB"
        "KAhSCHNhbWVTdGVwEhcKBHR1cm4YAyABKARIAFIEdHVybogBAUIHCgVfdHVybiJJCgZSZXNpZ24SGAoHZmFpbHVyZRgBIAEoCVIHZmFpbHVy"
        "ZRIlCg5hd2FpdF92ZXJkaWN0cxgCIAEoCFINYXdhaXRWZXJkaWN0cyLzAgoPT2JzZXJ2ZXJNZXNzYWdlEisKBmpvaW5lZBgBIAEoCzIRLmZl"
        "ZG1vbi52MS5Kb2luZWRIAFIGam9pbmVkEjEKCGFjY2VwdGVkGAIgASgLMhMuZmVkbW9uLnYxLkFjY2VwdGVkSABSCGFjY2VwdGVkEjEKCGRl"
        "bGl2ZXJ5GAMgASgLMhMuZmVkbW9uLnYxLkRlbGl2ZXJ5SABSCGRlbGl2ZXJ5EjQKCXZpb2xhdGlvbhgEIAEoCzIULmZlZG1vbi52MS5WaW9s"
        "YXRpb25IAFIJdmlvbGF0aW9uEi4KB3ZlcmRpY3QYBSABKAsyEi5mZWRtb24udjEuVmVyZGljdEgAUgd2ZXJkaWN0EjEKCHJlc2lnbmVkGAYg"
        "ASgLMhMuZmVkbW9uLnYxLlJlc2lnbmVkSABSCHJlc2lnbmVkEiwKBWdyYW50GAcgASgLMhQuZmVkbW9uLnYxLlRpbWVHcmFudEgAUgVncmFu"
        "dEIGCgRraW5kIsEBCgZKb2luZWQSLAoIZWFybGllc3QYASABKAsyEC5mZWRtb24udjEuU3RhbXBSCGVhcmxpZXN0EhgKB3ZlcnNpb24YAiAB"
        "KAlSB3ZlcnNpb24SLwoIYWNjZXB0ZWQYAyABKAsyEy5mZWRtb24udjEuQWNjZXB0ZWRSCGFjY2VwdGVkEhoKCGNoZWNrc3VtGAQgASgHUghj"
        "aGVja3N1bRIiCg1sb3N0X2FmdGVyX21zGAUgASgEUgtsb3N0QWZ0ZXJNcyJACghBY2NlcHRlZBIYCgdyZWNvcmRzGAEgASgEUgdyZWNvcmRz"
        "EhoKCG1lc3NhZ2VzGAIgASgEUghtZXNzYWdlcyKfAQoIRGVsaXZlcnkSJQoFbmFtZXMYASADKAsyDy5mZWRtb24udjEuTmFtZVIFbmFtZXMS"
        "MQoGZXZlbnRzGAIgAygLMhkuZmVkbW9uLnYxLkRlbGl2ZXJlZEV2ZW50UgZldmVudHMSOQoPY29tcGxldGVfYmVmb3JlGAMgASgLMhAuZmVk"
        "bW9uLnYxLlN0YW1wUg5jb21wbGV0ZUJlZm9yZSJ8Cg5EZWxpdmVyZWRFdmVudBImCgVzdGFtcBgBIAEoCzIQLmZlZG1vbi52MS5TdGFtcFIF"
        "c3RhbXASGgoIZmVkZXJhdGUYAiABKA1SCGZlZGVyYXRlEiYKBWV2ZW50GAMgASgLMhAuZmVkbW9uLnYxLkV2ZW50UgVldmVudCKsAQoJVGlt"
        "ZUdyYW50Ei0KBGtpbmQYASABKA4yGS5mZWRtb24udjEuVGltZUdyYW50LktpbmRSBGtpbmQSJgoFc3RhbXAYAiABKAsyEC5mZWRtb24udjEu"
        "U3RhbXBSBXN0YW1wIkgKBEtpbmQSFAoQS0lORF9VTlNQRUNJRklFRBAAEgwKCEtJTkRfRFVFEAESDgoKS0lORF9JTlBVVBACEgwKCEtJTkRf"
        "RU5EEAMiRAoGTW9tZW50EhIKBHN0ZXAYASABKARSBHN0ZXASJgoFc3RhbXAYAiABKAsyEC5mZWRtb24udjEuU3RhbXBSBXN0YW1wIu4CCglW"
        "aW9sYXRpb24SHAoJYXNzZXJ0aW9uGAEgASgJUglhc3NlcnRpb24SKwoHdHJpZ2dlchgCIAEoCzIRLmZlZG1vbi52MS5Nb21lbnRSB3RyaWdn"
        "ZXISLQoIZGV0ZWN0ZWQYAyABKAsyES5mZWRtb24udjEuTW9tZW50UghkZXRlY3RlZBI7CgdiaW5kaW5nGAQgAygLMiEuZmVkbW9uLnYxLlZp"
        "b2xhdGlvbi5CaW5kaW5nRW50cnlSB2JpbmRpbmcSFgoGZmFpbGVkGAUgASgJUgZmYWlsZWQSLgoIZGVhZGxpbmUYBiABKAsyEi5mZWRtb24u"
        "djEuRGVjaW1hbFIIZGVhZGxpbmUSFAoFY291bnQYByABKARSBWNvdW50GkwKDEJpbmRpbmdFbnRyeRIQCgNrZXkYASABKAlSA2tleRImCgV2"
        "YWx1ZRgCIAEoCzIQLmZlZG1vbi52MS5EYXR1bVIFdmFsdWU6AjgBIv8BCgdWZXJkaWN0EhwKCWFzc2VydGlvbhgBIAEoCVIJYXNzZXJ0aW9u"
        "EisKBGtpbmQYAiABKA4yFy5mZWRtb24udjEuVmVyZGljdC5LaW5kUgRraW5kEjAKCmRlY2lkZWRfYXQYAyABKAsyES5mZWRtb24udjEuTW9t"
        "ZW50UglkZWNpZGVkQXQidwoES2luZBIUChBLSU5EX1VOU1BFQ0lGSUVEEAASEQoNS0lORF9WSU9MQVRFRBABEhIKDktJTkRfU0FUSVNGSUVE"
        "EAISDgoKS0lORF9IT0xEUxADEhAKDEtJTkRfUEVORElORxAEEhAKDEtJTkRfVU5LTk9XThAFInQKCFJlc2lnbmVkEhgKB3JlY29yZHMYASAB"
        "KARSB3JlY29yZHMSLgoIdmVyZGljdHMYAiADKAsyEi5mZWRtb24udjEuVmVyZGljdFIIdmVyZGljdHMSHgoKaW5jb21wbGV0ZRgDIAEoCFIK"
        "aW5jb21wbGV0ZTJSCghPYnNlcnZlchJGCghGZWRlcmF0ZRIaLmZlZG1vbi52MS5GZWRlcmF0ZU1lc3NhZ2UaGi5mZWRtb24udjEuT2JzZXJ2"
        "ZXJNZXNzYWdlKAEwAWIGcHJvdG8z"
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
