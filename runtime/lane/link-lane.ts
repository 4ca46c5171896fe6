import type { Queues } from '../operators/scope.ts';
import { PORT_SHAPE_MARK, stageSpec } from '../program.ts';
import { HaltError } from '../values/errors.ts';
import { Heap } from '../values/heap.ts';
import { NotYetError } from './errors.ts';
import { type Frame, readEvents, type StampedEvent } from './frame.ts';
import { laneId, type ProducerProgress, type Progress, ROOT_LANE } from './head.ts';
import { Lane, type LaneSetting, laneCount, type Session } from './lane.ts';
import { type ReplayedEvent, replayEvents } from './replay.ts';
import { BEGINNING, compareMoments, compareStamps, type Moment, moment } from './stamp.ts';

/** Events wait here, by producer lane, until every producer's mark has passed them. */
export const MERGE_TABLE = '(merge)/waiting';

/** A frame is missing only while a parent shard is being read, or because it has expired. */
const GAP_MILLIS_MAX = 3_600_000;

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
        return gap === undefined ? undefined : this.gapError(gap, session.progress);
      });

    let gap: Error | undefined;
    try {
      gap = await handle();
    } catch (error) {
      if (!(error instanceof HaltError) || !haltedAt) throw error;
      await handle(haltedAt);
      await this.lane.halt(error);
    }
    if (gap instanceof HaltError) await this.lane.halt(gap);
    if (gap) throw gap;
  }

  /** Gives failed events to their component again, each once. */
  replay(events: readonly ReplayedEvent[]): Promise<void> {
    return this.lane.transact((session) => replayEvents(events, session));
  }

  private gapError(gap: string, { gapSince }: Progress): Error {
    const now = this.setting.stage.environment.now();
    if (now - (gapSince ?? now) < GAP_MILLIS_MAX) return new NotYetError(gap);
    return new HaltError(
      `${gap}, which has not come for an hour and has probably expired unread. To go on without it, run tqlc start --accept-loss.`,
    );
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
      if (frame.number > producer.frames + 1 && !progress.acceptsLoss) {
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
    progress.gapSince = gap ? (progress.gapSince ?? this.setting.stage.environment.now()) : null;
    if (frames.length > 0) progress.acceptsLoss = false;
    return gap;
  }

  /** A port that an upgrade has removed has no consumer left. One whose type has changed would be misread. */
  private retiredPort(port: string): () => void {
    const stream = port.slice(0, port.lastIndexOf(PORT_SHAPE_MARK) + 1);
    if (!this.setting.stage.spec.ports.some((other) => other.startsWith(stream))) return () => {};
    throw new HaltError(
      `Events of ${stream.slice(0, -1)} are on their way with another type than this version gives them. Deploy the other version, run tqlc stop, and then deploy this one.`,
    );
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
    const { spec, environment } = this.setting.stage;
    // A stage or lane that an upgrade or a rescale has removed is not waited for.
    const expected = new Set(this.expectedProducers());
    const exists = (id: string) =>
      expected.has(id) ||
      (spec.producers.includes(stageOf(id)) &&
        stageSpec(environment.application, stageOf(id)).partitioned);
    const open = [...progress.producers].filter(([id, { closed }]) => !closed && exists(id));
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
    session.progress.waiting = [...waiting.keys()].reduce<number>(
      (sum, producer) => sum + (waiting.get(producer)?.length ?? 0),
      0,
    );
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
      (inputs.get(event.port) ?? this.retiredPort(event.port))(event.value);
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
