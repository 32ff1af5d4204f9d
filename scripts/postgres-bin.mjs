// Prints a value for PG_BIN: of the major version given, or of any that is installed.
import { installedPostgres, obtainPostgres } from './obtain-postgres.mjs';

const [major] = process.argv.slice(2);
console.log(major === undefined ? installedPostgres() : obtainPostgres(major));
