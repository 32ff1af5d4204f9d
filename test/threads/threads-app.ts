import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { JobsRepository } from 'nest-pg-queue';
import { eventually } from '../support/eventually.js';
import type { TestBed } from '../support/test-bed.js';

/** Sets a variable, which the threads get, until the bed is torn down. */
export function setEnv(bed: TestBed, name: string, value: string) {
  process.env[name] = value;
  bed.defer(() => delete process.env[name]);
}

/** A path where nothing is yet. */
export function scratchPath(bed: TestBed) {
  const folder = mkdtempSync(join(tmpdir(), 'nest-pg-queue-threads-'));
  bed.defer(() => rmSync(folder, { recursive: true }));
  return join(folder, 'file');
}

/** Gives a function that reads which hooks the threads of `files/work.ts` have run. */
export function keepJournal(bed: TestBed) {
  const path = scratchPath(bed);
  setEnv(bed, 'THREAD_JOURNAL', path);
  return () => readFileSync(path, { encoding: 'utf8', flag: 'a+' }).split('\n').slice(0, -1);
}

/** Waits for a job to report progress, and gives that. */
export function progressOf(jobs: JobsRepository, { id }: { id: string }) {
  return eventually(async () => {
    const { progress } = (await jobs.findById(id))!;
    expect(progress ?? undefined).toBeDefined();
    return progress;
  });
}
