// The file that Piscina runs in each thread.
import { detached } from '../../../pg-queue/src/internal.js';
import { packError } from '../packed-error.js';
import type { Guest, Reply } from '../protocol.js';
import { GuestApp } from './guest-app.js';

let app: GuestApp;

/** Loads the user's file and starts its module. */
export const start: Guest['start'] = (setup) =>
  reply(async () => {
    Object.assign(process.env, setup.env);
    app = await GuestApp.start(setup);
    return app.describe();
  });

/** Runs a handler. */
export const call: Guest['call'] = (request) => reply(() => detached(() => app.call(request)));

/** Runs the module's shutdown hooks. */
export const stop: Guest['stop'] = () => reply(() => app.stop());

async function reply<Value>(work: () => Promise<Value>): Promise<Reply<Value>> {
  try {
    return { value: await work() };
  } catch (error) {
    return { error: packError(error) };
  }
}
