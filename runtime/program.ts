// The contract between generated code and the hosts that run it.
import type { ConnectorDefinition, Environment, Reader, Writer } from './connectors/connector.ts';
import type { Component, Consumer, OperatorScope } from './operators/scope.ts';
import type { ExceptionType } from './values/errors.ts';
import type { Key } from './values/key.ts';
import type { RecordType, TqlType } from './values/types.ts';
import type { Zone } from './values/zone.ts';

/** The port at which a source stage takes its reader's events. */
export const SOURCE_PORT = 'source';
export const EXCEPTION_STORE = 'exceptions';
/** Every lane sends its progress to every lane of the next stage, so frames grow with the square. */
export const LANES_MAX = 256;

/** Parts a port's name from the digest of its events' type. */
export const PORT_SHAPE_MARK = '#';

/** The port at which a component takes events from the exception store again. */
export function replayPort(component: string): string {
  return `replay ${component}`;
}

/** A component that may keep state. */
export interface Keeper {
  readonly name: string;
  /** The windows that it keeps. A user may name it by these too. */
  readonly windows: readonly string[];
  /** `batches` are gone after draining; `history` is not. */
  readonly keeps: 'batches' | 'history' | 'position' | 'output';
  /** Equal for two versions of it that read each other's state rightly. */
  readonly digest: string;
}

/** A component that keeps nothing, so that an event which failed in it can be tried again. */
export interface Replayable {
  readonly name: string;
  readonly type: TqlType;
  /** The fields of its events that choose their lane; none if any lane will do. */
  readonly keyFields: readonly number[];
}

export interface StageSpec {
  readonly name: string;
  /** A `source` stage has a reader; a `link` stage takes frames from its producers. */
  readonly kind: 'source' | 'link';
  /** Whether a link stage spreads its keys over lanes. One that does not has a single lane. */
  readonly keyed: boolean;
  /** Whether a source stage has a lane per shard or partition. */
  readonly partitioned: boolean;
  readonly producers: readonly string[];
  readonly consumers: readonly string[];
  /** The source stages whose progress moves this stage's clock. */
  readonly sources: readonly string[];
  readonly ports: readonly string[];
  /** The streams and stores whose events it makes. */
  readonly streams: readonly string[];
  readonly keepers: readonly Keeper[];
  readonly replayable: readonly Replayable[];
  /** Present in a deployment if an agent runs this source's reader and operators. */
  readonly agent?: AgentSpec;
}

export interface AgentSpec {
  /** The ports and targets that its events go to, each with the digest of their type. */
  readonly exits: readonly string[];
  readonly secrets: readonly string[];
  /** Whether it has windows or sorters that draining would release. */
  readonly holdsBatches: boolean;
}

export interface StoreSpec {
  readonly name: string;
  readonly type: RecordType;
  /** The fields that relate its entries. */
  readonly keyFields: readonly string[];
  readonly ttlMillis: number | null;
}

export interface ApplicationSpec {
  readonly name: string;
  readonly timezone: string;
  /** Exceptions that stop a lane instead of going to the exception store. */
  readonly haltOn: readonly ExceptionType[];
  /** Producers come before their consumers. */
  readonly stages: readonly StageSpec[];
  /** The WActionStores, and the exception store last. */
  readonly stores: readonly StoreSpec[];
}

/** How events choose a lane of the next stage: by a key, to every lane, or to its only one. */
export type Routing = ((event: unknown) => Key) | 'broadcast' | 'single';

export interface PortEvent {
  readonly port: string;
  readonly value: unknown;
}

/** Something a stage loads from outside and shares between its lanes, such as a cache. */
export interface Resource {
  /** Called before each batch, to load again whatever has grown old. */
  refresh?(): Promise<void>;
  /** Does the I/O that these events are about to need. Only a link stage knows its events ahead. */
  prepare?(events: readonly PortEvent[]): Promise<void>;
  close?(): Promise<void>;
}

export interface StageHost {
  readonly zone: Zone;
  scope(component: Component): OperatorScope;
  output(stage: string, port: string, routing: Routing): Consumer;
  writer(scope: OperatorScope): Consumer;
  resource<T extends Resource>(name: string): T;
  /** Undefined unless someone is watching the stream. */
  tap(stream: string, type: TqlType): Consumer | undefined;
}

export interface StageProgram {
  readonly reader?: ConnectorDefinition<Reader>;
  readonly writers: readonly ConnectorDefinition<Writer>[];
  readonly resources: readonly (readonly [
    name: string,
    load: (environment: Environment) => Promise<Resource>,
  ])[];
  /** Builds the operators and returns the stage's inputs by port. */
  create(host: StageHost): ReadonlyMap<string, Consumer>;
}

export function stageSpec(application: ApplicationSpec, name: string): StageSpec {
  const stage = application.stages.find((candidate) => candidate.name === name);
  if (!stage) throw new Error(`Application ${application.name} has no stage ${name}`);
  return stage;
}
