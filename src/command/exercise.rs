//! The exercise of `demo dis`: two aircraft in formation, and a tank that destroys another.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use dis_rs::detonation::model::Detonation;
use dis_rs::entity_state::model::{DrParameters, EntityAppearance, EntityMarking, EntityState};
use dis_rs::enumerations::{DetonationResult, ForceId};
use dis_rs::fire::model::Fire;
use dis_rs::model::{EntityId, EntityType, EventId, Location, Pdu, PduBody, PduHeader, VectorF32};
use dis_rs::timestamp::Timestamp;
use dis_rs::{BodyInfo, BodyRaw};
use fedmon_observer::dis::geocentric;

use crate::Interrupt;

const FRAME: Duration = Duration::from_millis(100);
const FRAMES: u32 = 40;
const FIRE_FRAME: u32 = 10;
const HIT_FRAME: u32 = 18;
/// The planted fault: from here on, the wingman's simulator is 400 m off.
const FAULT_FRAME: u32 = 25;
const DESTROYED: u32 = 3 << 3;
const METRES_PER_DEGREE: f64 = 111_000.0;

struct Platform {
    marking: &'static str,
    force: ForceId,
    entity_type: &'static str,
    /// Metres east and north of the origin and up, at the start.
    start: [f64; 3],
    speed_east: f64,
}

const PLATFORMS: [Platform; 4] = [
    Platform {
        marking: "LEAD",
        force: ForceId::Friendly,
        entity_type: "1:2:225:1:3:0:0",
        start: [0.0, 900.0, 2_000.0],
        speed_east: 200.0,
    },
    Platform {
        marking: "WING",
        force: ForceId::Friendly,
        entity_type: "1:2:225:1:3:0:0",
        start: [-80.0, 420.0, 2_000.0],
        speed_east: 200.0,
    },
    Platform {
        marking: "BLUE1",
        force: ForceId::Friendly,
        entity_type: "1:1:225:1:1:0:0",
        start: [0.0, 0.0, 30.0],
        speed_east: 10.0,
    },
    Platform {
        marking: "RED1",
        force: ForceId::Opposing,
        entity_type: "1:1:222:1:2:0:0",
        start: [800.0, 100.0, 30.0],
        speed_east: 0.0,
    },
];
const WING: usize = 1;
const SHOOTER: usize = 2;
const TARGET: usize = 3;

fn id(platform: usize) -> EntityId {
    EntityId::new(1, 1, platform as u16 + 1)
}

fn location(platform: usize, frame: u32) -> Location {
    let Platform { start: [east, north, up], speed_east, .. } = PLATFORMS[platform];
    let east = east + speed_east * (FRAME * frame).as_secs_f64();
    let north = north + if platform == WING && frame >= FAULT_FRAME { 400.0 } else { 0.0 };
    let [x, y, z] = geocentric([north / METRES_PER_DEGREE, east / METRES_PER_DEGREE, up]);
    Location::new(x, y, z)
}

fn state(platform: usize, frame: u32) -> PduBody {
    let own = &PLATFORMS[platform];
    let entity_type: EntityType = own.entity_type.parse().unwrap_or_default();
    let appearance = if platform == TARGET && frame > HIT_FRAME { DESTROYED } else { 0 };
    EntityState::builder()
        .with_entity_id(id(platform))
        .with_force_id(own.force)
        .with_entity_type(entity_type)
        .with_marking(EntityMarking::new_ascii(own.marking))
        .with_location(location(platform, frame))
        // At latitude and longitude 0, east is along the y axis.
        .with_velocity(VectorF32::new(0.0, own.speed_east as f32, 0.0))
        .with_dead_reckoning_parameters(DrParameters::default().with_algorithm(2.into()))
        .with_appearance(EntityAppearance::from_bytes(appearance, &entity_type))
        .build()
        .into_pdu_body()
}

fn pdus(frame: u32) -> Vec<PduBody> {
    let mut all: Vec<_> = (0..PLATFORMS.len()).map(|platform| state(platform, frame)).collect();
    let event = EventId::new(1, 1, 1);
    if frame == FIRE_FRAME {
        let fire = Fire::builder().with_firing_entity_id(id(SHOOTER)).with_target_entity_id(id(TARGET));
        all.push(fire.with_event_id(event).with_location_in_world(location(SHOOTER, frame)).build().into_pdu_body());
    }
    if frame == HIT_FRAME {
        let hit = Detonation::builder().with_source_entity_id(id(SHOOTER)).with_target_entity_id(id(TARGET));
        let hit = hit.with_event_id(event).with_world_location(location(TARGET, frame));
        all.push(hit.with_detonation_result(DetonationResult::EntityImpact).build().into_pdu_body());
    }
    all
}

/// Sends it by unicast from loopback, in real time.
pub(crate) fn play(to: SocketAddr, interrupt: &Interrupt) -> io::Result<()> {
    let (socket, start) = (UdpSocket::bind("127.0.0.1:0")?, Instant::now());
    for frame in (0..FRAMES).take_while(|_| !interrupt.is_requested()) {
        std::thread::sleep((FRAME * frame).saturating_sub(start.elapsed()));
        for body in pdus(frame) {
            let pdu = Pdu::finalize_from_parts(PduHeader::new_v7(1, body.body_type()), body, Timestamp::new(0));
            let mut bytes = bytes::BytesMut::with_capacity(pdu.pdu_length().into());
            pdu.serialize(&mut bytes).map_err(io::Error::other)?;
            socket.send_to(&bytes, to)?;
        }
    }
    Ok(())
}
