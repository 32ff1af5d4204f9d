/// <reference types="jest" />
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Release 0.1.0. */
const COMMIT = '175a92e9e21d23db66e49bbaef4e6262e89f6038';

/** False in a shallow clone, and in a copy without `.git`. */
export const hasFirstRelease = spawnSync('git', ['cat-file', '-e', COMMIT]).status === 0;

/** Unpacks that release into a new folder. A child app runs it if `QUEUE_SOURCES` names that. */
export function unpackFirstRelease() {
  const folder = mkdtempSync(join(tmpdir(), 'nest-pg-queue-release-'));
  const archive = join(folder, 'sources.tar');
  execFileSync('git', ['archive', '--output', archive, COMMIT, 'libs/pg-queue']);
  execFileSync('tar', ['-xf', archive, '-C', folder]);
  symlinkSync(realpathSync('node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

/** The same for this file. Gives the child app's environment. */
export function useFirstRelease() {
  const env = { QUEUE_SOURCES: '' };
  beforeAll(() => void (env.QUEUE_SOURCES = unpackFirstRelease()));
  afterAll(() => rmSync(env.QUEUE_SOURCES, { recursive: true, force: true }));
  return env;
}
