// As docs/threads.md has it.
module.exports = (options) => ({
  ...options,
  entry: { 'threads-main': options.entry, hashing: './src/hashing.ts' },
  output: { ...options.output, filename: '[name].js', library: { type: 'commonjs2' } },
  // The shared sources name their imports as ESM must.
  resolve: { ...options.resolve, extensionAlias: { '.js': ['.ts', '.js'] } },
});
