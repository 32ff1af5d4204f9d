import pg from 'pg';
import { useTestBed } from '../support/test-bed.js';
import { executors, pgClients, typeOrm } from './built-in-libraries.js';
import { transactionSuite } from './suite.js';

const bed = useTestBed();

// The other libraries pass the same suite in test/orms.
describe.each([
  ['TypeORM', typeOrm],
  ['a pg client', pgClients(pg)],
  ['an SqlExecutor', executors(pg)],
])('%s', (_, library) => transactionSuite(bed, library));
