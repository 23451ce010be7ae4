//! Messages as their bytes, which the journal and a client's buffer keep as they are.
//!
//! This serves fedmon's own crates, and may change in any release.

use bytes::{Buf, BufMut, Bytes};
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, encode_key, encode_varint, skip_field};
use prost::{DecodeError, Message};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

use crate::v1::Batch;

pub const METHOD: &str = "/fedmon.v1.Observer/Federate";

/// The numbers of the fields `FederateMessage.batch` and `Batch.records`.
const BATCH: u32 = 2;
const RECORDS: u32 = 3;

#[derive(Clone, Copy)]
pub struct RawCodec;

impl Codec for RawCodec {
    type Encode = Bytes;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for RawCodec {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, message: Bytes, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        out.put_slice(&message);
        Ok(())
    }
}

impl Decoder for RawCodec {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, message: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(message.copy_to_bytes(message.remaining())))
    }
}

/// A batch whose records are still encoded.
#[derive(Default)]
pub struct RawBatch<'a> {
    /// All but the records.
    pub head: Batch,
    pub records: Vec<&'a [u8]>,
    /// The stretches that the records take up, with their tags and lengths.
    runs: Vec<&'a [u8]>,
}

/// Takes the field `number` off the front of `bytes`, if that is what is there and it is whole.
#[inline]
fn take_field<'a>(number: u32, bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut rest = *bytes;
    decode_key(&mut rest).ok().filter(|&key| key == (number, WireType::LengthDelimited))?;
    let length = decode_varint(&mut rest).ok()?.try_into().ok()?;
    let (field, rest) = rest.split_at_checked(length)?;
    *bytes = rest;
    Some(field)
}

/// The batch in a `FederateMessage` that has nothing else.
pub fn batch_in(mut message: &[u8]) -> Option<&[u8]> {
    take_field(BATCH, &mut message).filter(|_| message.is_empty())
}

impl<'a> RawBatch<'a> {
    pub fn decode(mut bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let mut batch = Self::default();
        while !bytes.is_empty() {
            let start = bytes;
            batch.records.extend(std::iter::from_fn(|| take_field(RECORDS, &mut bytes)));
            if bytes.len() < start.len() {
                batch.runs.push(&start[..start.len() - bytes.len()]);
                continue;
            }
            let (number, wire_type) = decode_key(&mut bytes)?;
            skip_field(wire_type, number, &mut bytes, DecodeContext::default())?;
            batch.head.merge(&start[..start.len() - bytes.len()])?;
        }
        Ok(batch)
    }

    /// Continues a checksum over the records. How they are split into batches makes no difference.
    pub fn checksum(&self, before: u32) -> u32 {
        self.runs.iter().fold(before, |before, run| checksum(before, run))
    }
}

pub fn checksum(before: u32, records: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(before);
    hasher.update(records);
    hasher.finalize()
}

#[inline]
pub fn add_record(record: &crate::v1::Record, records: &mut Vec<u8>) {
    prost::encoding::message::encode(RECORDS, record, records);
}

/// A `FederateMessage` with a batch of `head` and of what [`add_record`] has made.
pub fn batch_message(head: &Batch, records: &[u8]) -> Bytes {
    let length = head.encoded_len() + records.len();
    let mut message = Vec::with_capacity(length + 8);
    encode_key(BATCH, WireType::LengthDelimited, &mut message);
    encode_varint(length as u64, &mut message);
    head.encode_raw(&mut message);
    message.extend_from_slice(records);
    message.into()
}

#[test]
fn a_raw_batch_is_what_prost_makes_of_the_same_bytes() {
    use crate::v1::{Decimal, FederateMessage, Name, Record, Stamp, federate_message::Kind};
    let record = |whole| Record { time: Some(Decimal { whole, nanos: 5, exa: 0 }), ..Record::default() };
    let names = vec![Name { id: 1, text: "a".into() }];
    let head = Batch { names, first_record: Some(3), promise: Some(Stamp::default()), ..Batch::default() };
    let (whole, mut records) = (Batch { records: (0..3).map(record).collect(), ..head.clone() }, Vec::new());
    whole.records.iter().for_each(|record| add_record(record, &mut records));
    let message = batch_message(&head, &records);
    assert_eq!(FederateMessage::decode(&message[..]).unwrap().kind, Some(Kind::Batch(whole.clone())));

    let good = whole.encode_to_vec();
    assert_eq!(RawBatch::decode(&good).unwrap().checksum(0), checksum(0, &records));
    for (at, byte) in (0..good.len()).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
        let mut bytes = good.clone();
        bytes[at] = byte;
        let ours = RawBatch::decode(&bytes).and_then(|raw| {
            Ok(Batch { records: raw.records.into_iter().map(Record::decode).collect::<Result<_, _>>()?, ..raw.head })
        });
        assert_eq!(ours.ok(), Batch::decode(&bytes[..]).ok());
    }
}
