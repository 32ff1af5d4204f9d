import { Subscription } from 'rxjs';
import type { SchedulerAction, SchedulerLike } from 'rxjs';
import { after } from './deadline.js';

/** For RxJS operators that must go on under fake timers, which stop its own scheduler. */
export const steadyScheduler: SchedulerLike = {
  now: () => Date.now(),
  schedule<T>(work: (this: SchedulerAction<T>, state?: T) => void, delayMs?: number, state?: T) {
    let cancel: (() => void) | undefined;
    const action: SchedulerAction<T> = Object.assign(new Subscription(() => cancel?.()), {
      schedule(nextState?: T, nextDelayMs = 0): Subscription {
        if (!action.closed) cancel = after(nextDelayMs, () => work.call(action, nextState));
        return action;
      },
    });
    return action.schedule(state, delayMs);
  },
};
