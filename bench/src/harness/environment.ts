import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';

const PEER_PACKAGES = [
  'graphile-worker',
  'pg-boss',
  'bullmq',
  '@dbos-inc/dbos-sdk',
  'openworkflow',
];

/** The hardware and the runtime that the figures come from. */
export function describeMachine(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const model = cpus()[0]?.model.trim() ?? 'unknown model';
  return `${availableParallelism()} cores (${model}), ${memory}, Node ${process.versions.node}`;
}

/** The installed versions of the peers. */
export function describePeers(): string[] {
  return PEER_PACKAGES.map((name) => {
    const manifest = new URL(`../../node_modules/${name}/package.json`, import.meta.url);
    const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version: string };
    return `${name} ${version}`;
  });
}
