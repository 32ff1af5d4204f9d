// Runs the suite on one major version of PostgreSQL: npm run test:postgres -- 14 [pattern]
import { spawnSync } from 'node:child_process';
import { obtainPostgres } from './obtain-postgres.mjs';

const [major, ...jestArgs] = process.argv.slice(2);
const { status } = spawnSync('npm', ['test', '--', ...(jestArgs.length > 0 ? jestArgs : ['.'])], {
  env: { ...process.env, PG_BIN: obtainPostgres(major), TEST_DATABASE_URL: '' },
  stdio: 'inherit',
});
process.exit(status ?? 1);
