import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { Transactions } from './transactions.js';

/** Writes in the caller's transaction. */
@Module({ imports: [DatabaseModule], providers: [Transactions], exports: [Transactions] })
export class TransactionsModule {}
