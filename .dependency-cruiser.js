// The rules of docs/architecture.md: imports go one way. Imports of types count too.
const LIBRARY = '^libs/pg-queue/src/';

/** From the top down. A folder imports only from the floors below it. */
const FLOORS = [
  ['module'],
  ['workflows', 'health'],
  ['producer', 'worker', 'history', 'following', 'scheduling'],
  ['controls'],
  ['tasks', 'telemetry'],
  ['jobs', 'notifications'],
  ['transactions'],
  ['database'],
  ['support'],
];

/** What a folder may use of its neighbours on the same floor. */
const FRONTS = {
  worker: ['scheduling/(scheduler|scheduling.module).ts', 'history/(upkeep|history.module).ts'],
  telemetry: ['tasks/handler-errors.ts'],
};

/** The worker has floors of its own, under the files at its top. */
const WORKER_FLOORS = [
  ['dispatch', 'consumers'],
  ['claims'],
  ['liveness'],
  ['attempts'],
  ['options'],
];

function onlyDownwards(root, floors, fronts = {}) {
  return floors.flatMap((floor, level) =>
    floor.map((folder) => ({
      name: `${folder}-imports-only-downwards`,
      from: { path: `${root}${folder}/` },
      to: {
        path: root,
        pathNot: [folder, ...floors.slice(level + 1).flat()]
          .map((allowed) => `${root}${allowed}/`)
          .concat((fronts[folder] ?? []).map((front) => root + front)),
      },
    })),
  );
}

function hasNoFloor(root, floors) {
  return {
    name: 'every-folder-has-a-floor',
    from: {},
    to: { path: `${root}[^/]+/`, pathNot: `${root}(${floors.flat().join('|')})/` },
  };
}

const rules = [
  ...onlyDownwards(LIBRARY, FLOORS, FRONTS),
  ...onlyDownwards(`${LIBRARY}worker/`, WORKER_FLOORS),
  hasNoFloor(LIBRARY, FLOORS),
  hasNoFloor(`${LIBRARY}worker/`, WORKER_FLOORS),
  { name: 'no-circles', from: {}, to: { circular: true } },
  {
    name: 'other-libraries-use-index-and-internal',
    from: { path: '^libs/([^/]+)/' },
    to: { path: '^libs/', pathNot: ['^libs/$1/', `${LIBRARY}(index|internal|internal-types).ts`] },
  },
  { name: 'imports-resolve', from: {}, to: { couldNotResolve: true, path: '^\\.' } },
];

/** @type {import('dependency-cruiser').IConfiguration} */
export default {
  forbidden: rules.map((rule) => ({ ...rule, severity: 'error' })),
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '\\.spec\\.ts$' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.source.json' },
  },
};
