import { writeFile } from 'node:fs/promises';
import { Session } from 'node:inspector/promises';
import type { Adapter } from '../adapters/adapter.js';

/** What the harness can ask of any child process. */
export abstract class Agent<Loaded = Adapter> {
  private profiling?: { session: Session; path: string };

  constructor(protected readonly adapter: Loaded) {}

  /** Answers once the process has loaded its code. */
  loaded(): true {
    return true;
  }

  /** Starts a CPU profile that `close` writes to `path`. Unlike `--cpu-prof`, it omits the boot. */
  async profile(path: string): Promise<void> {
    const session = new Session();
    session.connect();
    await session.post('Profiler.enable');
    await session.post('Profiler.start');
    this.profiling = { session, path };
  }

  /** Shuts the queue down in an orderly way. */
  async close(): Promise<void> {
    if (this.profiling) {
      const { profile } = await this.profiling.session.post('Profiler.stop');
      await writeFile(this.profiling.path, JSON.stringify(profile));
    }
    await this.release();
  }

  protected abstract release(): Promise<void>;
}
