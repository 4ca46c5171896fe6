// The checked application: a graph of nodes joined by streams.
import type { Properties } from '../../runtime/connectors/connector.ts';
import type {
  AdapterDeclaration,
  ReaderDeclaration,
  WriterDeclaration,
} from '../../runtime/connectors/declaration.ts';
import type { StoreSpec } from '../../runtime/program.ts';
import type { ExceptionType } from '../../runtime/values/errors.ts';
import type { RecordType, TqlType } from '../../runtime/values/types.ts';
import type { Span } from '../source.ts';
import type { ChangelogNode } from './changelog/nodes.ts';
import type { Checked } from './checked.ts';
import type { PatternNode } from './pattern/nodes.ts';
import type { QueryNode } from './query/nodes.ts';
import type { ProcessorNode } from './typescript/nodes.ts';

export interface Stream {
  readonly name: string;
  readonly type: TqlType;
  readonly span: Span;
  /** Made by the compiler. Users cannot name it. */
  readonly hidden?: boolean;
}

/** Which events of an input must meet in one lane. */
export type Route =
  /** None: the node runs in every stage that produces the stream. */
  | { readonly kind: 'anywhere' }
  /** None, but the events must come in their order. */
  | { readonly kind: 'ordered' }
  /** Those with equal keys. The keys are expressions over slot 0, and key the node's tables. */
  | { readonly kind: 'key'; readonly keys: readonly Checked[] }
  /** All. `why` ends the sentence "It has one lane because ...". */
  | { readonly kind: 'single'; readonly why: string }
  /** Every lane gets every event. The input must cause no output. */
  | { readonly kind: 'broadcast' };

export interface NodeInput {
  readonly stream: Stream;
  readonly route: Route;
  /** Its events cause no output, so it may close a loop. */
  readonly passive?: boolean;
}

export interface NodeOutput {
  readonly stream: Stream;
  /**
   * For each field, the field of the first input that it is a copy of, or `all` if events pass
   * unchanged. It spares a link where the next node has the same key.
   */
  readonly copies?: readonly (number | undefined)[] | 'all' | undefined;
}

export interface NodeBase {
  /** Unique. It names the node's tables, so it must follow from the TQL's names alone. */
  readonly name: string;
  readonly span: Span;
  readonly inputs: readonly NodeInput[];
  readonly outputs: readonly NodeOutput[];
  /** What it keeps between events, for `explain`; absent if nothing. */
  readonly state?: string | undefined;
  /** The caches that it reads, for a node other than a query. */
  readonly caches?: readonly Cache[];
  /** Whether it acts when the application starts, before any event. */
  readonly actsOnStart?: boolean;
  /** Whether its stage must see its input before handling it, which takes a link. */
  readonly needsLink?: boolean;
}

export interface Adapter<Declaration extends AdapterDeclaration = AdapterDeclaration> {
  readonly declaration: Declaration;
  readonly properties: Properties;
  /** Of the events that it makes or takes. */
  readonly type?: TqlType;
}

export interface ReaderUse {
  readonly reader: Adapter<ReaderDeclaration>;
  readonly parser?: Adapter | undefined;
  readonly type: TqlType;
}

export interface SourceNode extends NodeBase, ReaderUse {
  readonly kind: 'source';
}

/** Stands for the outside world where a stream has no source. Its events are [stream, event]. */
export interface FeedNode extends NodeBase {
  readonly kind: 'feed';
  /** The name that a feed file gives each output. */
  readonly streamNames: readonly string[];
  readonly reader: Adapter<ReaderDeclaration>;
}

export interface TargetNode extends NodeBase {
  readonly kind: 'target';
  /** Absent where targets are not to run. */
  readonly writer: Adapter<WriterDeclaration> | undefined;
  readonly formatter?: Adapter | undefined;
}

/** Sends each event to the outputs whose conditions hold. An output with none takes the rest. */
export interface RouterNode extends NodeBase {
  readonly kind: 'router';
  readonly conditions: readonly Checked[];
}

/** Puts its inputs in order of time. Output n is input n; an output after those takes late events. */
export interface SorterNode extends NodeBase {
  readonly kind: 'sorter';
  readonly times: readonly Checked[];
  readonly graceMillis: number;
}

/** Emits the time, every so often or, with no interval, once at the start. */
export interface HeartbeatNode extends NodeBase {
  readonly kind: 'heartbeat';
  readonly everyMillis: number | null;
}

/** Fills in the fields that an INSERT left out from the key's latest entry. */
export interface StoreMergeNode extends NodeBase {
  readonly kind: 'storeMerge';
  readonly keys: readonly Checked[];
}

export type Node =
  | SourceNode
  | FeedNode
  | TargetNode
  | QueryNode
  | RouterNode
  | SorterNode
  | HeartbeatNode
  | StoreMergeNode
  | PatternNode
  | ProcessorNode
  | ChangelogNode;

export interface Cache extends ReaderUse {
  readonly name: string;
  readonly span: Span;
  readonly rowType: RecordType;
  readonly keyField: number;
  readonly skipInvalid: boolean;
  readonly refresh: { readonly everyMillis: number; readonly startMillis: number | null } | null;
  /** Rows are looked up by key as they are needed, not loaded whole. */
  readonly external: boolean;
}

/** A local file that a deployed application takes along. */
export interface ShippedFile {
  readonly from: string;
  /** Its path in the bundle. */
  readonly to: string;
  readonly cache: string;
}

export interface Application {
  readonly name: string;
  readonly timezone: string;
  readonly haltOn: readonly ExceptionType[];
  /** Producers come before their consumers, but for passive inputs that close a loop. */
  readonly nodes: readonly Node[];
  /** Sets of nodes that feed a table which they also read, and so must share a lane. */
  readonly loops: readonly (readonly Node[])[];
  readonly streams: readonly Stream[];
  readonly stores: readonly StoreSpec[];
  /** The names of the sources and caches. */
  readonly readers: readonly string[];
  readonly shippedFiles: readonly ShippedFile[];
}
