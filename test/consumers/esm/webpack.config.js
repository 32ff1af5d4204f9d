import { readFileSync } from 'node:fs';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const peers = Object.keys(dependencies).filter((name) => name !== 'nest-pg-queue');

// The queue goes into the bundle. Its peers stay outside, as they load their drivers by name.
export default {
  mode: 'production',
  target: 'node20',
  entry: './build/main.js',
  experiments: { outputModule: true },
  output: { module: true, filename: 'main.js' },
  externals: [...peers, '@opentelemetry/api'],
};
