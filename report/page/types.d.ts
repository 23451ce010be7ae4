// The data that fedmon puts in a page. Only the type checker reads this file.

type Maybe<T> = T | null | undefined;
/** A number comes as a string where a double would round it. */
type Exact = number | string;
type Datum = Exact | boolean | null;
type Fields = Record<string, Datum>;
type Verdict = "violated" | "unknown" | "pending" | "holds" | "satisfied";

type Child = Maybe<Node | string | false>;
type Attributes = Record<string, Maybe<Exact | boolean>>;

/** A part of the page that outlives the data it shows, and so keeps its focus and scroll position. */
interface View<T> {
  node: HTMLElement;
  update(data: T): void;
}

type Stamp = [step: Exact, x: number, time: string, index: Exact];
type Point = [stamp: number, value: Datum];

interface Series {
  name: string;
  kind: "number" | "text" | "event" | "truth";
  sparse?: boolean;
  points: Point[];
}

interface Chart {
  stamps: Stamp[];
  origin?: Maybe<Exact>;
  thinned?: Maybe<boolean>;
  series: Series[];
}

interface Scene {
  chart: Chart;
  trigger?: Maybe<number>;
  detected?: Maybe<number>;
  cycle?: Maybe<number>;
  deadline?: Maybe<{ x: number; time: string }>;
  path?: Maybe<Move[]>;
  lifelines?: Maybe<string[]>;
  messages?: Maybe<Message[]>;
  note?: Maybe<string>;
  tracks?: Maybe<Track[]>;
}

interface Track {
  kind: string;
  key: Datum;
  bound: boolean;
  geographic: boolean;
  points: [step: Exact, time: string, x: Exact, y: Exact][];
}

/** A scene, with what to stress in it. */
interface Exhibit extends Scene {
  /** The subformula that failed. */
  failed?: Maybe<string>;
  /** Fields such as `id: 7` by which an event is known to be about the object in question. */
  fields?: string[];
  automaton?: Maybe<Automaton>;
}

interface Move {
  stamp: number;
  taken: [state: number, transition: number][];
}

interface Message {
  stamp: number;
  from: number;
  to: number[];
  label: string;
}

interface Automaton {
  states: { formula: string; may_end: boolean; dead: boolean; transitions: Transition[] }[];
  clocks?: Maybe<string[]>;
}

interface Transition {
  terminal: string;
  to: number;
  postpones: boolean;
}

interface Place {
  step: Exact;
  time: Exact;
  index?: Maybe<Exact>;
}

/** A violation, or with `waiting_for` an open obligation. */
interface Curve {
  signal: string | null;
  points: [Exact, Exact | null][];
}

interface Margins {
  start: Exact;
  curves: Curve[];
  violated: [Exact, Exact][];
}

interface Case {
  from?: Maybe<Exact>;
  to?: Maybe<Exact>;
  ends?: Maybe<string>;
  trigger?: Maybe<Place>;
  binding?: Maybe<Fields>;
  detected?: Maybe<Place>;
  failed?: Maybe<string>;
  waiting_for?: Maybe<string>;
  deadline?: Maybe<Exact>;
  saw?: Maybe<Record<string, Datum | string[]>>;
  scene?: Maybe<Scene>;
  /** The stretch that it begins. */
  stretch?: Stretch;
}

interface Stretch extends Pick<Case, "failed" | "deadline" | "saw"> {
  binding: Fields;
  first: Place;
  last: Place;
  may_go_on?: Maybe<boolean>;
}

interface Definition {
  name: string;
  body: string;
}

interface Unseen {
  from?: Maybe<Exact>;
  to?: Maybe<Exact>;
}

/** An alert or an override. */
interface Entry {
  time: Exact;
  index?: Maybe<Exact>;
  source: string;
  text: string;
}

interface TraceRecord {
  time: Exact;
  index?: Maybe<Exact>;
  set?: Maybe<Fields>;
  event?: Maybe<string>;
  data?: Fields | Datum[] | Datum;
}

interface Path {
  prefix?: Maybe<TraceRecord[]>;
  cycle?: Maybe<TraceRecord[]>;
  failed_step?: Maybe<TraceRecord[]>;
}

interface Estimate {
  settings?: Maybe<Record<string, string>>;
  total: Exact;
  violated: Exact;
  pending: Exact;
  interval: [Exact, Exact];
  confidence: Exact;
  seeds: Exact[];
  shown_seed: Exact;
  robustness?: Maybe<{ min: Exact; median: Exact; max: Exact }>;
}

interface Assertion {
  runs?: Maybe<Estimate>;
  sweep?: Maybe<Estimate[]>;
  name: string;
  verdict: Verdict;
  description?: Maybe<string>;
  formula?: Maybe<string>;
  english?: Maybe<string>;
  reason?: Maybe<string>;
  written?: Maybe<string>;
  definitions?: Maybe<Definition[]>;
  robustness?: Maybe<Exact>;
  robustness_from?: Maybe<{ atom: string; time: Exact; binding: Fields }>;
  margins?: Maybe<Margins>;
  vacuous?: Maybe<boolean>;
  untested?: Maybe<string[]>;
  triggered?: Maybe<Exact>;
  triggered_at_least?: Maybe<boolean>;
  decided_at?: Maybe<Place>;
  violation_count?: Maybe<Exact>;
  violations?: Maybe<Case[]>;
  stretches?: Maybe<Stretch[]>;
  pending_count?: Maybe<Exact>;
  pending?: Maybe<Case[]>;
  automaton?: Maybe<Automaton>;
  counterexample?: Maybe<Path>;
  binding?: Maybe<Fields>;
  scene?: Maybe<Scene>;
}

interface Finding {
  kind: string;
  message: string;
  place?: Maybe<string>;
  denied?: Maybe<boolean>;
  path?: Maybe<Path>;
  scene?: Maybe<Scene>;
}

interface Simulation {
  model?: Maybe<string>;
  seed?: Maybe<Exact>;
  classic?: Maybe<boolean>;
  time?: Maybe<Exact>;
  ended?: Maybe<string>;
  internal_transitions?: Maybe<Exact>;
  external_transitions?: Maybe<Exact>;
  ignored_inputs?: Maybe<Exact>;
}

interface Result {
  runs?: Maybe<Exact>;
  steps?: Maybe<Exact>;
  states?: Maybe<Exact>;
  transitions?: Maybe<Exact>;
  passive_states?: Maybe<Exact>;
  classic?: Maybe<boolean>;
  fairness?: Maybe<boolean>;
  complete?: Maybe<boolean>;
  errors?: Maybe<string[]>;
  gaps?: Maybe<string[]>;
  min_robustness?: Maybe<Exact>;
  strict?: Maybe<boolean>;
  unseen?: Maybe<Unseen[]>;
  warnings?: Maybe<string[]>;
  notes?: Maybe<string[]>;
  alerts?: Maybe<Entry[]>;
  overrides?: Maybe<Entry[]>;
  omitted?: Maybe<string[]>;
  simulation?: Maybe<Simulation>;
  assertions?: Maybe<Assertion[]>;
  findings?: Maybe<Finding[]>;
  origin?: Maybe<{
    version?: Maybe<string>;
    command?: Maybe<string[]>;
    inputs?: Maybe<{ path: string; sha256?: Maybe<string> }[]>;
  }>;
}

interface Federate {
  name: string;
  time?: Maybe<string>;
  lag?: Maybe<string>;
  records?: Maybe<Exact>;
  state: string;
}

interface LogEntry {
  number: Exact;
  time: string;
  source: string;
  text: string;
}

/** A name, and the values that it takes. */
type Target = [string, string];

interface Targets {
  force: Target[];
  set: Target[];
}

interface Pace {
  speed: Exact;
  mean_lateness: Exact;
  max_lateness: Exact;
}

interface Panel {
  alerts: LogEntry[];
  alert_count: Exact;
  overrides: LogEntry[];
  override_count: Exact;
  forced: string[];
  targets?: Maybe<Targets>;
  pace?: Maybe<Pace>;
}

interface Snapshot {
  panel?: Maybe<Panel>;
  result: Result;
  chart?: Maybe<Chart>;
  running: boolean;
  time?: Maybe<string>;
  federates?: Maybe<Federate[]>;
}

type PageData =
  | { page: "report"; result: Result }
  | { page: "chart"; title: string; chart: Chart; superdense?: Maybe<boolean> }
  | { page: "live" };
