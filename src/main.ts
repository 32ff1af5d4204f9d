import 'reflect-metadata';
import { Logger } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';
import { describeBinaries } from './local-postgres/binaries.js';
import { PostgresServer } from './local-postgres/postgres-server.js';
import { giveTour } from './tour.js';

async function databaseUrl(): Promise<string> {
  if (process.env.DATABASE_URL) return process.env.DATABASE_URL;
  // This server stops, and its data is deleted, when the process ends.
  const { url, binaries } = await PostgresServer.start();
  Logger.log(`Using ${describeBinaries(binaries)}`, 'Example');
  Logger.log(`Started a temporary PostgreSQL at ${url}`, 'Example');
  return url;
}

const app = await NestFactory.create(AppModule.register(await databaseUrl()));
// Lets running jobs finish on Ctrl-C or SIGTERM.
app.enableShutdownHooks();
await app.listen(Number(process.env.PORT || 3000), '127.0.0.1');
await giveTour(await app.getUrl());
