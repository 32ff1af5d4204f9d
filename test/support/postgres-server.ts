// For tests that need a server of their own, to stop, restart or configure.
export { describeBinaries } from '../../src/local-postgres/binaries.js';
export { freePort } from '../../src/local-postgres/free-port.js';
export {
  PostgresServer,
  type PostgresServerOptions,
  type StopMode,
} from '../../src/local-postgres/postgres-server.js';
