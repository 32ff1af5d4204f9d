// Compares what each entry point exports with its report in api/, or with --update renews those.
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, posix, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const COMMITTED = 'api';
const SCRATCH = join('build', 'api');
const CURRENT = join(SCRATCH, 'current');

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'inherit' }).status === 0;
const compiled = (path) => resolve(path.replace('./dist/esm', SCRATCH));

function fail(message) {
  console.error(message);
  process.exit(1);
}

function compile() {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  if (!succeeds(process.execPath, tsc, '-p', 'tsconfig.build.json', '--outDir', SCRATCH)) {
    fail('The library does not compile.');
  }
}

/** Every declaration that can be reached from an entry point, by name and without its file. */
function declarations(entry) {
  const compilerOptions = { module: 'nodenext', strict: true, skipLibCheck: true, types: ['node'] };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve(),
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'extracted',
        reportFolder: resolve(SCRATCH),
        reportTempFolder: resolve(SCRATCH, 'temp'),
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  const messageCallback = (message) => (message.handled = message.logLevel !== 'error');
  if (!Extractor.invoke(config, { localBuild: true, messageCallback }).succeeded) {
    fail(`API Extractor could not read ${entry}.`);
  }
  const report = readFileSync(join(SCRATCH, 'extracted.api.md'), 'utf8');
  // Its notes say what has a doc comment, which is no part of the promise.
  return /```ts\n([^]*)```/
    .exec(report)[1]
    .replace(/^ *\/\/ (@public|\().*\n/gm, '')
    .trim();
}

async function report(name, files) {
  // API Extractor shows a class alike whether it is exported as a value or only as a type.
  const values = Object.keys(await import(pathToFileURL(compiled(files.default))));
  return [
    `# ${name}`,
    'Written by `npm run api:update`. A declaration without `export` is reached through another.',
    '## Values',
    values.map((value) => `- \`${value}\``).join('\n'),
    '## Types',
    `\`\`\`ts\n${declarations(compiled(files.types))}\n\`\`\`\n`,
  ].join('\n\n');
}

rmSync(SCRATCH, { recursive: true, force: true });
mkdirSync(CURRENT, { recursive: true });
compile();
for (const [path, { import: files }] of Object.entries(manifest.exports)) {
  if (!files) continue;
  const name = posix.join(manifest.name, path);
  writeFileSync(join(CURRENT, `${posix.basename(name)}.md`), await report(name, files));
}

if (process.argv.includes('--update')) {
  rmSync(COMMITTED, { recursive: true, force: true });
  cpSync(CURRENT, COMMITTED, { recursive: true });
} else if (!succeeds('git', '--no-pager', 'diff', '--no-index', '--', COMMITTED, CURRENT)) {
  fail('\nThe public API has changed. If released programs still work, run `npm run api:update`.');
}
console.log(`The reports in ${COMMITTED}/ match the code.`);
