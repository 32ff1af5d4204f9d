export class Salt {
  readonly value = process.env.SALT;
}
