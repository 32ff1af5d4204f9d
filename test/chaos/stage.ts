import { join } from 'node:path';
import type { JobsRepository, QueueService } from 'nest-pg-queue';
import type { DataSource } from 'typeorm';
import { PostgresServer } from '../support/postgres-server.js';
import { startQueueApp } from '../support/queue-app.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { JournalReader } from './journal.js';
import { Ledger, connectApp } from './ledger.js';
import { Producers } from './producers.js';
import { WorkerHost } from './worker-host.js';
import { WORKLOAD } from './workload.js';

const WORKERS = 4;

/** All that takes part in a run. */
export interface Stage {
  server: PostgresServer;
  ledger: Ledger;
  journal: JournalReader;
  stepJournal: JournalReader;
  /** The producers' app. */
  app: { db: DataSource; queue: QueueService; jobs: JobsRepository };
  hosts: WorkerHost[];
  producers: Producers;
  producerProxy: TcpProxy;
}

/** Starts a server, the producers' app and the workers, and removes them all after `play`. */
export async function withStage<T>(folder: string, play: (stage: Stage) => Promise<T>) {
  const cleanUps: (() => unknown)[] = [];
  const keep = <Part>(part: Part, cleanUp: (part: Part) => unknown) => {
    cleanUps.unshift(() => cleanUp(part));
    return part;
  };
  try {
    const server = keep(await PostgresServer.start(), (it) => it.destroy());
    const newProxy = async () => keep(await TcpProxy.start(server.url), (it) => it.close());
    const journal = keep(new JournalReader(join(folder, 'journal')), (it) => it.close());
    const stepJournal = keep(new JournalReader(join(folder, 'journal-of-steps')), (it) =>
      it.close(),
    );
    const ledger = keep(new Ledger(server.url), (it) => it.close());
    await ledger.create();

    const producerProxy = await newProxy();
    const db = keep(await connectApp(producerProxy.url), (it) => it.destroy());
    const { queue, jobs } = keep(
      await startQueueApp({ connection: db, worker: false }, {}, false),
      ({ app }) => app.close(),
    );

    const hosts: WorkerHost[] = [];
    while (hosts.length < WORKERS) {
      hosts.push(keep(new WorkerHost(await newProxy(), ledger, folder), (it) => it.kill()));
    }
    await Promise.all(hosts.map((host) => host.start()));
    for (const [task, { limits, groupLimits = {} }] of Object.entries(WORKLOAD)) {
      if (limits) await queue.setLimits(task, limits);
      for (const [group, own] of Object.entries(groupLimits))
        await queue.setLimits({ task, group }, own);
    }

    const producers = new Producers(db, queue);
    const app = { db, queue, jobs };
    return await play({
      server,
      ledger,
      journal,
      stepJournal,
      app,
      hosts,
      producers,
      producerProxy,
    });
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}
