import { runCli } from '../../libs/cli/src/run-cli.js';
import type { TestBed } from './test-bed.js';

/** Runs `pg-queue` in this process, on the test's schema. */
export async function runCommand(bed: TestBed, ...argv: string[]) {
  const result = { code: 0, out: '', err: '' };
  const out = { log: (text) => (result.out += text), error: (text) => (result.err += text) };
  result.code = await runCli(['--schema', bed.schema, ...argv], { DATABASE_URL: bed.url }, out);
  return result;
}
