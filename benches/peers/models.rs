//! Models, each also as one would write it for SPIN.

use std::path::Path;

use crate::inputs::write;

/// Nine jobs go round 17 stations.
pub(crate) fn ring(folder: &Path) {
    let hops = || (0..17).map(|from| (from, (from + 1) % 17));
    let station = "atomic Station(jobs) {\n in take\n out give\n var n: 0..9 = jobs\n on take { n = n + 1; continue }\n \
        internal when n > 0 after 1 { emit give; n = n - 1 }\n}\ncoupled Ring {";
    let members = hops().map(|(at, _)| format!(" s{at}: Station({})", if at == 0 { 9 } else { 0 }));
    let links = hops().map(|(from, to)| format!(" connect s{from}.give -> s{to}.take"));
    write(folder, "ring.devs", [station.into()].into_iter().chain(members).chain(links).chain(["}".into()]));
    write(folder, "safe.tl", ["assert kept: always s0.n + s1.n <= 9"]);
    write(folder, "live.tl", ["assert visited: always eventually s0.n > 0"]);
    let moves: String = hops()
        .map(|(from, to)| format!(":: d_step {{ n[{from}] > 0; n[{from}]--; n[{to}]++; assert(n[0] + n[1] <= 9) }}\n"))
        .collect();
    let promela = format!("byte n[17] = {{9, 0}};\nactive proctype ring() {{\ndo\n{moves}od\n}}");
    write(folder, "safe.pml", [&promela]);
    write(folder, "live.pml", [&promela, "ltl visited { []<> (n[0] > 0) }"]);
    write(folder, "devstone.devs", [include_str!("../../specs/devstone.devs")]);
}

/// Each worker takes seven steps of its own, and then tells a tally.
pub(crate) fn crew(folder: &Path, size: usize) {
    let model = format!(
        "atomic Hand {{
            out report
            var step: 0..7 = 0
            internal when step < 7 after 1 {{ if step == 6 {{ emit report }}; step = step + 1 }}
        }}
        atomic Clerk {{ in report; var reports: 0..{size} = 0; on report {{ reports = reports + 1 }} }}
        coupled Crew {{
            hand[{size}]: Hand
            clerk: Clerk
            for i in 0..{size} - 1 {{ connect hand[i].report -> clerk.report }}
        }}"
    );
    let spec = format!("assert few: never clerk.reports > {size}\nassert all: eventually clerk.reports == {size}");
    let promela = format!(
        "byte reports;
        active [{size}] proctype hand() {{
            byte step;
            do :: d_step {{ step < 6; step++ }} :: step == 6 -> break od;
            step = 7;
            d_step {{ reports++; assert(reports <= {size}) }}
        }}
        ltl all {{ <> (reports == {size}) }}"
    );
    write_all(folder, &model, &spec, &promela);
}

pub(crate) fn philosophers(folder: &Path, count: usize) {
    let model = include_str!("../../specs/philosophers.devs");
    let model = model.replace("N = 3", &format!("N = {count}")).replace("CAREFUL = false", "CAREFUL = true");
    let spec = "assert left: never (diner[0].state == EATING and diner[1].state == EATING)
        assert right: never (diner[1].state == EATING and diner[2].state == EATING)";
    let promela = format!(
        "chan ask[{count}] = [2] of {{ byte }}; chan got[{count}] = [1] of {{ bit }}; chan put[{count}] = [1] of {{ bit }};
        bool eats[3];
        active [{count}] proctype diner() {{
            byte first = (_pid == {count} - 1 -> 0 : _pid), second = (_pid == {count} - 1 -> _pid : _pid + 1);
            chan own = got[_pid];
            xr own;
            do :: ask[first]!_pid; own?_; ask[second]!_pid; own?_;
                if :: _pid < 3 -> eats[_pid] = 1; assert(!(eats[1] && (eats[0] || eats[2]))); eats[_pid] = 0 :: else fi;
                atomic {{ put[first]!0; put[second]!0 }}
            od
        }}
        active [{count}] proctype fork() {{
            byte who;
            chan asked = ask[_pid % {count}], freed = put[_pid % {count}];
            xr asked; xr freed;
            do :: asked?who; got[who]!0; who = 0; freed?_ od
        }}"
    );
    write_all(folder, &model, spec, &promela);
}

/// The alternating-bit protocol, with room for so many frames on the way.
pub(crate) fn protocol(folder: &Path, room: usize) {
    let model = include_str!("../../specs/alternating-bit.devs");
    let model = model.replace("queue[2]", &format!("queue[{room}]")).replace("length < 2", &format!("length < {room}"));
    let spec = "assert in_turn: always (receiver.expected != prev(receiver.expected) -> receiver.last == (prev(receiver.last) + 1) % 3)
        assert in_range: always receiver.last <= 2";
    let promela = format!(
        "chan forth = [{room}] of {{ bit, byte }}; chan back = [1] of {{ bit }};
        active proctype sender() {{
            bit current, seen; byte value;
            xs forth; xr back;
            do :: forth!current, value
               :: back?seen -> if :: seen == current -> current = 1 - current; value = (value + 1) % 3 :: skip fi
            od
        }}
        active proctype receiver() {{
            bit expected, seen; byte value, last = 2;
            xr forth; xs back;
            do :: forth?_, _
               :: forth?seen, value ->
                  if :: seen == expected -> assert(value == (last + 1) % 3); last = value; expected = 1 - expected :: else fi;
                  if :: back!1 - expected :: skip fi
            od
        }}"
    );
    write_all(folder, &model, spec, &promela);
}

fn write_all(folder: &Path, model: &str, spec: &str, promela: &str) {
    write(folder, "model.devs", [model]);
    write(folder, "model.tl", [spec]);
    write(folder, "model.pml", [promela]);
}
