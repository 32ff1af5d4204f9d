import { parseDate } from './parse-date.js';

const read = (text: string) => parseDate('--run-at', text, () => undefined);

describe('parseDate', () => {
  it.each([
    '2030-01-31T09:00:00.000Z',
    '2030-01-31t09:00z',
    '2030-01-31T10:00:00+0100',
    '2030-01-31T10:00:00+01',
    '2030-01-31 04:00:00.000000-05',
    '2030-01-31 14:30:00 +05:30',
    ' 2030-01-31 09:00 UTC\r\n',
    '2030/1/31 9:00 GMT',
    '1/31/2030, 9:00:00 AM UTC',
    '31-Jan-2030 09:00 UTC',
    '31/Jan/2030 09:00 UTC',
    'Jan-31-2030 09:00 UTC',
    '2030-Jan-31 09:00 UTC',
    'Thursday, 31-Jan-2030 09:00:00 GMT',
    'Thu, 31 Jan 2030 09:00:00 GMT',
    'Thu, 31 Jan 2030 10:00:00 +0100',
    'Thu Jan 31 09:00:00 UTC 2030',
    'Thu Jan 31 2030 10:00:00 GMT+0100 (Central European Standard Time)',
    'January 31, 2030 4:00 AM EST',
  ])('reads %j', (text) => {
    expect(read(text)).toEqual(new Date('2030-01-31T09:00:00Z'));
  });

  it('reads a day alone as its start in UTC', () => {
    expect(read('2032-02-29')).toEqual(new Date('2032-02-29T00:00:00Z'));
  });

  it.each([
    '',
    '1',
    '2030',
    '1896000000',
    'tomorrow 9',
    'Jan 31',
    'junk 1 2030',
    '01/02/2030',
    '1.2.2030',
    '2030-02-30',
    '2030-02-29T09:00:00Z',
    '31 Apr 2030 09:00 GMT',
    '2030-13-01',
    '2030-01-31T25:00Z',
    '2030-01-31 09:00 +25:00',
    '0030-01-31 09:00Z',
    'Fri, 31 Jan 2030 09:00:00 GMT',
    '2030-01-31 09:00 CET',
    '2030-01-31 09:00 (Berlin)',
  ])('refuses %j', (text) => {
    expect(() => read(text)).toThrow('--run-at must be');
  });
});
