/** The tools around the library, and faults that take processes, servers or a long wait. */
export const SLOW = [
  'test/(cli|dashboard|example|package|threads)/',
  'test/database/(large-upgrade|latin1|pgbouncer|released-|schema-remains)',
  'test/scheduling/(released-|schedule-deploys)',
  'test/notifications/(full-notify-queue|notification-overflow)',
  'test/(worker|workflows)/(backlog|crash|faults|network|plans|random|shutdown)',
];

const namesFiles = process.argv.slice(2).some((argument) => !argument.startsWith('-'));

/** @type {import('jest').Config} */
export default {
  modulePathIgnorePatterns: ['<rootDir>/(bench|build|dist|test/consumers|test/orms)/'],
  testMatch: ['<rootDir>/{libs,src}/**/*.spec.ts', '<rootDir>/test/**/*.e2e-spec.ts'],
  // `npm run test:slow` runs these, and so does a pattern that matches them.
  testPathIgnorePatterns: ['/node_modules/', ...(namesFiles ? [] : SLOW)],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': '@swc/jest' },
  moduleNameMapper: {
    '^nest-pg-queue$': '<rootDir>/libs/pg-queue/src/index.ts',
    '^nest-pg-queue/(\\w+)$': '<rootDir>/libs/$1/src/index.ts',
    // A thread is out of Jest's reach, and runs compiled files.
    '^\\.\\./folder\\.cjs$': '<rootDir>/test/threads/compiled.ts',
    // Imports name the compiled file, as Node requires; Jest needs the source.
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'],
  },
  testEnvironment: '<rootDir>/test/support/tidy-environment.mjs',
  setupFiles: ['reflect-metadata'],
  globalSetup: '<rootDir>/test/support/global-setup.mjs',
  globalTeardown: '<rootDir>/test/support/global-teardown.mjs',
  testResultsProcessor: '<rootDir>/test/support/print-totals.mjs',
  // Tests mostly wait, so four files fit on any machine. More would exhaust the server's connections.
  maxWorkers: 4,
  testTimeout: 60_000,
  // A worker keeps every file's modules, up to 1 GB. Freeing them can outlast Jest's half second,
  // which it reports as a leak. The environment catches real ones.
  workerGracefulExitTimeout: 10_000,
};
