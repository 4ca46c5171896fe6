/** An entry of a WActionStore or of the exception store. */
export interface StoredRow {
  /** Unique in its store, and the same on every attempt, so writing twice changes nothing. */
  readonly id: string;
  /** The values of the store's key fields, as text. */
  readonly key: string;
  /** The system time at which it was inserted. */
  readonly time: number;
  /** Its fields, as `--print` writes them. */
  readonly json: string;
}

export interface RowStore {
  put(store: string, rows: readonly StoredRow[]): Promise<void>;
}
