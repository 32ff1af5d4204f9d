export class Greeting {
  readonly word: string = 'Hello';
}
