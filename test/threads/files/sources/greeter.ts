import { Injectable, Module } from '@nestjs/common';
import { Task } from 'nest-pg-queue';
import { Greeting } from '@app/greeting.js';

@Injectable()
class Greeter {
  constructor(private readonly greeting: Greeting) {}

  @Task('greet')
  greet(name: string) {
    return `${this.greeting.word}, ${name}`;
  }
}

@Module({ providers: [Greeting, Greeter] })
export default class GreeterModule {}
