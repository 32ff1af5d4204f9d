import pg from 'pg';
import { useTestBed } from '../support/test-bed.js';
import { pgClients } from '../transactions/built-in-libraries.js';
import { transactionSuite } from '../transactions/suite.js';
import {
  drizzleOnPg,
  drizzleOnPostgresJs,
  knex,
  kysely,
  mikroOrm,
  prisma,
  sequelize,
} from './libraries.js';

const bed = useTestBed();

describe.each([
  ['Prisma 7', prisma],
  ['Drizzle on pg', drizzleOnPg],
  ['Drizzle on postgres.js 4', drizzleOnPostgresJs()],
  ['Kysely', kysely],
  ['Knex', knex],
  ['MikroORM 7', mikroOrm],
  ['Sequelize 6', sequelize],
  ['pg in pipeline mode', pgClients(pg, { pipeline: true })],
])('%s', (_, library) => transactionSuite(bed, library));
