// Compiles what threads run into the given folder, as a package of its own. It is bundled with Nest
// and TypeORM, since loading their files one by one takes a thread most of a second.
import { transformFileSync } from '@swc/core';
import { build } from 'esbuild';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const [outdir] = process.argv.slice(2);
const FILES = 'test/threads/files';

/** The chunks may load in any order, and Nest's decorators need the polyfill first. */
const BANNER = `const require = process.getBuiltinModule('module').createRequire(import.meta.url);
require('reflect-metadata');`;

const plugin = {
  name: 'swc',
  setup({ onLoad }) {
    // esbuild cannot emit the metadata that Nest's injection needs.
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: transformFileSync(path, { sourceMaps: false }).code,
    }));
  },
};

await build({
  entryPoints: [
    'libs/pg-queue/src/index.ts',
    'libs/threads/src/guest/main.ts',
    'libs/threads/src/guest/source-hooks.ts',
    `${FILES}/*.ts`,
  ],
  outdir,
  outbase: '.',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  keepNames: true,
  logLevel: 'error',
  // Optional peers of Nest.
  external: ['@nestjs/microservices', '@nestjs/platform-*', '@nestjs/websockets', 'class-*'],
  define: { __dirname: JSON.stringify(join(outdir, 'libs/threads/src')) },
  banner: { js: BANNER },
  plugins: [plugin],
});
// These are left for a thread to compile.
cpSync(`${FILES}/sources`, join(outdir, FILES, 'sources'), { recursive: true });
const manifest = { name: 'nest-pg-queue', type: 'module', exports: './libs/pg-queue/src/index.js' };
writeFileSync(join(outdir, 'package.json'), JSON.stringify(manifest));
