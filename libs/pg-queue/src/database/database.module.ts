import { Module } from '@nestjs/common';
import { Database } from './database.js';

/** The queue's own connections, and its schema. */
@Module({ providers: [Database], exports: [Database] })
export class DatabaseModule {}
