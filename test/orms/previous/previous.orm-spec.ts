import pg from 'pg';
import postgres from 'postgres';
import { useTestBed } from '../../support/test-bed.js';
import { pgClients } from '../../transactions/built-in-libraries.js';
import { transactionSuite } from '../../transactions/suite.js';
import { drizzleOnPostgresJs } from '../libraries.js';
import { kysely27, mikroOrm6, prisma6 } from './libraries.js';

const bed = useTestBed();

describe.each([
  ['Prisma 6', prisma6],
  ['Drizzle on postgres.js 3', drizzleOnPostgresJs(postgres)],
  ['Kysely 0.27', kysely27],
  ['MikroORM 6', mikroOrm6],
  ['pg 8.11', pgClients(pg)],
])('%s', (_, library) => transactionSuite(bed, library));
