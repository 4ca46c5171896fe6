import { NO_KEY } from '../values/key.ts';
import type { Consumer, OperatorScope } from './scope.ts';

/** Emits the time at the end of each interval from the application's start or, with none, at the start. */
export function startHeartbeat(
  scope: OperatorScope,
  everyMillis: number | null,
  emit: Consumer,
): void {
  const { clock } = scope;
  if (everyMillis === null) {
    scope.onStart(() => emit([clock.now]));
    return;
  }
  const schedule = () => timers.set(NO_KEY, clock.now + everyMillis);
  const beat = () => {
    schedule();
    emit([clock.now]);
  };
  const timers = scope.timers('beat', beat, 'lane');
  scope.onStart(schedule);
}
