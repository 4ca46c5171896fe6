import type { Queues } from '../operators/scope.ts';
import { stageSpec } from '../program.ts';
import { HaltError } from '../values/errors.ts';
import { Heap } from '../values/heap.ts';
import { NotYetError } from './errors.ts';
import { type Frame, readEvents, type StampedEvent } from './frame.ts';
import { laneId, type ProducerProgress, type Progress, ROOT_LANE } from './head.ts';
import { Lane, type LaneSetting, laneCount, type Session } from './lane.ts';
import { BEGINNING, compareMoments, compareStamps, type Moment, moment } from './stamp.ts';

/** Events wait here, by producer lane, until every producer's mark has passed them. */
export const MERGE_TABLE = '(merge)/waiting';

/** A lane that takes frames, and handles their events in stamp order. */
export class LinkLane {
  private readonly lane: Lane;

  constructor(
    private readonly setting: LaneSetting,
    index: number,
  ) {
    this.lane = new Lane(setting, String(index));
  }

  /** Resolves once the frames are committed and all that they caused has been sent. */
  async receive(frames: readonly Frame[]): Promise<void> {
    let haltedAt: Moment | undefined;
    const handle = (stopBefore?: Moment) =>
      this.lane.transact(async (session) => {
        const gap = await this.accept(frames, session);
        const { ready, watermark } = this.takeReady(session, stopBefore);
        await this.setting.stage.prepare(ready);
        try {
          this.run(ready, watermark, session);
        } catch (error) {
          if (error instanceof HaltError) haltedAt = session.engine.moment();
          throw error;
        }
        return gap;
      });

    let gap: string | undefined;
    try {
      gap = await handle();
    } catch (error) {
      if (!(error instanceof HaltError) || !haltedAt) throw error;
      await handle(haltedAt);
      await this.lane.halt(error);
    }
    if (gap) throw new NotYetError(gap);
  }

  /** Makes writers publish what they are holding back. */
  async flush(): Promise<void> {
    await this.lane.transact(({ engine }) => engine.flush());
  }

  /** Queues the events of frames not seen before. Returns a description of the first gap. */
  private async accept(
    frames: readonly Frame[],
    { progress, state, engine }: Session,
  ): Promise<string | undefined> {
    const waiting = state.table(MERGE_TABLE, 'lane');
    let gap: string | undefined;
    for (const id of this.expectedProducers()) producerOf(progress, id, BEGINNING);
    for (const frame of frames.toSorted((left, right) => left.number - right.number)) {
      const producer = producerOf(progress, frame.producer, BEGINNING);
      if (frame.number <= producer.frames) continue;
      if (frame.number > producer.frames + 1) {
        gap ??= `Lane ${this.lane.id} has frame ${frame.number} from ${frame.producer} and waits for frame ${producer.frames + 1}`;
        continue;
      }
      for (const event of await readEvents(frame, this.setting.ports))
        waiting.push(frame.producer, event);
      producer.frames = frame.number;
      if (compareMoments(frame.mark, producer.mark) > 0) producer.mark = frame.mark;
      producer.closed = frame.successors !== null;
      for (const successor of frame.successors ?? []) {
        producerOf(progress, laneId(stageOf(frame.producer), successor), frame.mark);
      }
      if (frame.startedAt !== null && progress.mark.time === BEGINNING.time) {
        progress.startedAt = Math.min(progress.startedAt ?? frame.startedAt, frame.startedAt);
      }
      if (frame.drainAt !== null && frame.drainAt > (progress.drainAt ?? BEGINNING.time)) {
        progress.drainAt = frame.drainAt;
        engine.scheduleDrain(frame.drainAt);
      }
    }
    return gap;
  }

  private expectedProducers(): string[] {
    const { spec, environment } = this.setting.stage;
    return spec.producers.flatMap((name) => {
      if (stageSpec(environment.application, name).partitioned) return [laneId(name, ROOT_LANE)];
      return Array.from({ length: laneCount(this.setting, name) }, (_, lane) => laneId(name, lane));
    });
  }

  /** The least mark of the open producers: no event up to it is still to come. */
  private watermark(progress: Progress): Moment {
    const { producers } = this.setting.stage.spec;
    const open = [...progress.producers].filter(
      ([id, { closed }]) => !closed && producers.includes(stageOf(id)),
    );
    return open.map(([, { mark }]) => mark).sort(compareMoments)[0] ?? progress.mark;
  }

  private takeReady(
    session: Session,
    stopBefore: Moment | undefined,
  ): { ready: StampedEvent[]; watermark: Moment } {
    const waiting = session.state.table(MERGE_TABLE, 'lane') as Queues<StampedEvent>;
    const watermark = this.watermark(session.progress);
    const ready = takeInOrder(
      waiting,
      (event) =>
        compareMoments(event, watermark) <= 0 &&
        (!stopBefore || compareMoments(event, stopBefore) < 0),
    );
    const newest = Array.from(waiting.keys(), (producer) => {
      const queue = waiting.get(producer);
      return queue?.at(queue.length - 1).time ?? BEGINNING.time;
    });
    session.waitsUntil = newest.length > 0 ? Math.max(...newest) + 1 : undefined;
    return { ready, watermark: stopBefore ? (ready.at(-1) ?? BEGINNING) : watermark };
  }

  private run(
    ready: readonly StampedEvent[],
    watermark: Moment,
    { engine, inputs, progress }: Session,
  ): void {
    if (watermark.time === BEGINNING.time) return;
    if (progress.mark.time === BEGINNING.time) engine.start(progress.startedAt ?? watermark.time);
    for (const event of ready) {
      engine.settle(event);
      engine.runUntil(event);
      engine.enter(event, event.path);
      // A port that an upgrade has removed has no consumer left.
      inputs.get(event.port)?.(event.value);
    }
    engine.settle();
    engine.runUntil(watermark);
    progress.events += ready.length;
    if (compareMoments(watermark, progress.mark) > 0) {
      progress.mark = moment(watermark.time, watermark.rank, watermark.origin, watermark.ordinal);
    }
  }
}

function stageOf(lane: string): string {
  return lane.slice(0, lane.indexOf('/'));
}

function producerOf(progress: Progress, id: string, mark: Moment): ProducerProgress {
  const producer = progress.producers.get(id) ?? { frames: 0, mark, closed: false };
  progress.producers.set(id, producer);
  return producer;
}

/** Merges the queues, each of which is in stamp order, for as long as their events are ready. */
function takeInOrder(
  waiting: Queues<StampedEvent>,
  isReady: (event: StampedEvent) => boolean,
): StampedEvent[] {
  const fronts = new Heap<{ producer: string; event: StampedEvent }>((left, right) =>
    compareStamps(left.event, right.event),
  );
  const offer = (producer: string) => {
    const event = waiting.get(producer)?.at(0);
    if (event && isReady(event)) fronts.push({ producer, event });
  };
  for (const producer of waiting.keys()) offer(producer as string);
  const ready: StampedEvent[] = [];
  for (let front = fronts.pop(); front; front = fronts.pop()) {
    ready.push(front.event);
    waiting.shift(front.producer);
    offer(front.producer);
  }
  return ready;
}
