import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { transformSync } from '@swc/core';
import { databaseUrl } from '../support/database-url.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const SOURCE = 'libs/pg-queue/src';

const APP = `
  require('reflect-metadata');
  const { NestFactory } = require('@nestjs/core');
  const queue = require('./index.js');
  const [connection, schema, ...files] = process.argv.slice(1);
  const errors = files
    .flatMap((file) => Object.entries(require(file)))
    .filter(([, type]) => type?.prototype instanceof Error)
    .map(([name, type]) => [name, type.name, new type(1).name]);
  class Mine extends queue.PermanentError {}
  const root = queue.PgQueueModule.forRoot({ connection, schema });
  NestFactory.createApplicationContext(root, { logger: false }).then(async (app) => {
    const thrown = await app.get(queue.QueueService).waitFor('1').catch(({ name }) => name);
    await app.close();
    console.log(JSON.stringify({
      errors, thrown, mine: new Mine().name, entity: queue.JobEntity.name, mangled: queue.QueueService.name,
    }));
  });`;

function minify(code: string) {
  return transformSync(code, {
    swcrc: false,
    minify: true,
    module: { type: 'commonjs' },
    jsc: {
      target: 'es2023',
      parser: { syntax: 'typescript', decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
      minify: { mangle: { toplevel: true }, compress: false },
    },
  }).code;
}

it("keeps the names of the queue's errors and entity under a minifier", () => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'minified-'));
  bed.defer(() => fs.rmSync(folder, { recursive: true }));
  fs.symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
  const files = (fs.readdirSync(SOURCE, { recursive: true }) as string[])
    .filter((file) => /(?<!\.spec)\.ts$/.test(file))
    .map((file) => {
      const target = join(folder, file.replace(/ts$/, 'js'));
      fs.mkdirSync(dirname(target), { recursive: true });
      fs.writeFileSync(target, minify(fs.readFileSync(join(SOURCE, file), 'utf8')));
      return target;
    });

  const argv = ['-e', APP, databaseUrl(), bed.schema, ...files];
  const seen = JSON.parse(execFileSync(process.execPath, argv, { cwd: folder, encoding: 'utf8' }));

  expect(seen.mangled).not.toBe('QueueService');
  expect(seen.errors).toContainEqual(['RetryLater', 'RetryLater', 'RetryLater']);
  expect(seen.errors).toEqual(seen.errors.map(([name]) => [name, name, name]));
  expect(seen).toMatchObject({ thrown: 'JobNotFoundError', mine: 'Mine', entity: 'JobEntity' });
});
