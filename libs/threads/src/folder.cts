/** Where this library's files are. It is CommonJS in both builds, as no expression says that in both. */
export const FOLDER = __dirname;
