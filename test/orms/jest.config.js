import main from '../../jest.config.js';

/** @type {import('jest').Config} */
export default {
  ...main,
  rootDir: '../..',
  roots: ['<rootDir>/test/orms'],
  modulePathIgnorePatterns: [],
  testMatch: ['<rootDir>/test/orms/**/*.orm-spec.ts'],
};
