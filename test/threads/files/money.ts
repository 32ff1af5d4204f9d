export class Money {
  readonly #cents: bigint;

  constructor(cents: bigint) {
    this.#cents = cents;
  }

  get cents() {
    return this.#cents;
  }
}

export const moneyCodec = {
  name: 'money',
  type: Money,
  encode: (money: Money) => money.cents,
  decode: (cents: bigint) => new Money(cents),
};
