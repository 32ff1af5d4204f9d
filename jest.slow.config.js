import usual, { SLOW } from './jest.config.js';

/** @type {import('jest').Config} */
export default {
  ...usual,
  testMatch: undefined,
  testRegex: SLOW.map((path) => `${path}.*-spec\\.ts$`),
  testPathIgnorePatterns: ['/node_modules/'],
};
