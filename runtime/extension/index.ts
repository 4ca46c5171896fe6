// The package's `tqlc/extension`. It holds only types, so a user's file runs without it.

/** A plain `number` is TQL's Double. These name the other types that a number can be. */
export type Byte = number;
export type Short = number;
export type Integer = number;
export type Float = number;
export type Double = number;
export type Long = bigint;
/** Every digit, as text: `'19.90'`. */
export type BigDecimal = string;
export type DateTime = Date;

/** TQL's JsonNode. A whole number too large for a `number` is a `bigint`. */
export type Json = null | boolean | string | number | bigint | Json[] | { [name: string]: Json };

export interface WAEvent {
  /** `undefined` where the source did not supply a column. */
  data: unknown[];
  before?: unknown[] | null;
  /** The names of the columns, if the source knows them. */
  columns?: string[] | null;
  metadata?: Record<string, unknown>;
  userdata?: Record<string, unknown> | null;
}

export interface JsonNodeEvent {
  data: Json;
  metadata?: Record<string, unknown>;
  userdata?: Record<string, unknown> | null;
}

/** An aggregate function. Its fields are its state, and its constructor takes no arguments. */
export interface Aggregate<Value, Result> {
  add(value: Value, ...more: never[]): void;
  /** Undoes an `add` exactly. Without it, a sliding window's result is worked out anew each time. */
  remove?(value: Value, ...more: never[]): void;
  result(): Result;
}

/** What entered and left a window in one step. */
export interface Batch<Event> {
  readonly added: readonly Event[];
  readonly removed: readonly Event[];
}

/** Nothing done through it takes effect unless the call returns without throwing. */
export interface Context<Output, State = never, CacheRow = Record<string, unknown>> {
  /** What is kept for the present key. It is undefined at first, and undefined forgets the key. */
  state: State | undefined;
  /** TQL's system time, as `DNOW()` gives it. */
  readonly now: Date;
  send(event: Output): void;
  send(added: readonly Output[], removed?: readonly Output[]): void;
  send(batch: Partial<Batch<Output>>): void;
  /** The first row with this key in the cache that ENRICH names. */
  lookup(key: unknown): CacheRow | undefined;
  lookupAll(key: unknown): CacheRow[];
}

/** An open processor that takes events one by one. Its constructor is given its properties. */
export interface Processor<Input, Output, State = never, CacheRow = Record<string, unknown>> {
  process(event: Input, context: Context<Output, State, CacheRow>): void;
}

/** An open processor that takes each step of a window whole. */
export interface BatchProcessor<Input, Output, State = never, CacheRow = Record<string, unknown>> {
  processBatch(batch: Batch<Input>, context: Context<Output, State, CacheRow>): void;
}
