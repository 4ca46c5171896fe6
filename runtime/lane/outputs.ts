import type { Consumer } from '../operators/scope.ts';
import type { Routing } from '../program.ts';
import { laneOfKey } from '../values/key.ts';
import type { Engine } from './engine.ts';
import { packFrame } from './frame.ts';
import { laneId, type Progress } from './head.ts';
import { NO_EVENTS, PayloadWriter } from './payload.ts';
import type { LinkRecord, Ports } from './ports.ts';
import { BEGINNING, compareMoments, type Moment } from './stamp.ts';

/** Gathers a lane's events for the lanes of its consumer stages, and frames them. */
export class Outputs {
  private readonly writers = new Map<string, (PayloadWriter | undefined)[]>();

  constructor(
    private readonly producer: string,
    private readonly engine: Engine,
    laneCounts: ReadonlyMap<string, number>,
    /** Stages that an upgrade has added, which must hear this lane's mark, or that it has closed, even if it never moves again. */
    private uninformed: readonly string[],
  ) {
    for (const [stage, count] of laneCounts)
      this.writers.set(stage, new Array(count).fill(undefined));
  }

  port(stage: string, port: string, routing: Routing): Consumer {
    const { engine } = this;
    const writers = this.writers.get(stage) as (PayloadWriter | undefined)[];
    const add = (lane: number, path: string, event: unknown) => {
      writers[lane] ??= new PayloadWriter();
      writers[lane].add(engine, path, port, event);
    };
    if (routing === 'broadcast') {
      return (event) => {
        const path = engine.nextPath();
        for (let lane = 0; lane < writers.length; lane++) add(lane, path, event);
      };
    }
    if (routing === 'single' || writers.length === 1)
      return (event) => add(0, engine.nextPath(), event);
    return (event) => add(laneOfKey(routing(event), writers.length), engine.nextPath(), event);
  }

  /** Every consumer lane hears of a new mark, events or none: its merge waits for it. */
  async takeFrames(
    progress: Progress,
    markBefore: Moment,
    closing: boolean,
    ports: Ports,
  ): Promise<LinkRecord[]> {
    const advanced = closing || compareMoments(progress.mark, markBefore) > 0;
    const records: LinkRecord[] = [];
    for (const [stage, writers] of this.writers) {
      for (const [lane, writer] of writers.entries()) {
        const payloads =
          writer?.payloads() ?? (advanced || this.uninformed.includes(stage) ? [NO_EVENTS] : []);
        for (const [index, payload] of payloads.entries()) {
          const last = index === payloads.length - 1;
          const number = (progress.framesSent.get(laneId(stage, lane)) ?? 0) + 1;
          progress.framesSent.set(laneId(stage, lane), number);
          const frame = {
            producer: this.producer,
            lane,
            number,
            mark: last ? progress.mark : markBefore,
            // A stage that an upgrade has added starts now, and not when its producer did.
            startedAt:
              number === 1 && markBefore.time > BEGINNING.time
                ? markBefore.time
                : progress.startedAt,
            drainAt: progress.drainAt,
            successors: last ? progress.successors : null,
            payload,
          };
          records.push({ stage, lane, frame: await packFrame(frame, ports) });
        }
      }
      writers.fill(undefined);
    }
    this.uninformed = [];
    return records;
  }
}

/** Splits records into calls that each hold the next frame of every lane. */
export function inRounds(records: readonly LinkRecord[]): LinkRecord[][] {
  const rounds: LinkRecord[][] = [];
  const counts = new Map<string, number>();
  for (const record of records) {
    const round = counts.get(laneId(record.stage, record.lane)) ?? 0;
    counts.set(laneId(record.stage, record.lane), round + 1);
    rounds[round] ??= [];
    rounds[round].push(record);
  }
  return rounds;
}
