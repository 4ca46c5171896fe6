import type { Overview, Status } from '../protocol.ts';

/** What every screen is given. */
export interface Session {
  readonly overview: Overview;
  readonly status: Status;
}
