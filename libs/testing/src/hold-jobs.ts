import { InvalidOptionError } from '../../pg-queue/src/index.js';
import { WorkerHold } from '../../pg-queue/src/internal.js';

/** The part of Nest's `TestingModuleBuilder` that is used, so that `@nestjs/testing` need not be a peer. */
interface Overridable {
  overrideProvider(token: unknown): { useFactory(options: { factory: () => unknown }): unknown };
}

/**
 * Keeps an app's worker from starting with it, whatever its options say, so that jobs wait for
 * `QueueTester.drain`. It takes what `Test.createTestingModule` gives, and gives that back.
 */
export function holdJobs<Builder extends Overridable>(builder: Builder): Builder {
  if (typeof builder?.overrideProvider !== 'function') {
    throw new InvalidOptionError(
      'holdJobs takes what Test.createTestingModule() gives, before compile() is called on it',
    );
  }
  builder.overrideProvider(WorkerHold).useFactory({ factory: (): WorkerHold => ({ isOn: true }) });
  return builder;
}
