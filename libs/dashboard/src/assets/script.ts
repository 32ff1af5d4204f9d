// What runs in the browser. Every page works without it: it adds refreshing, and actions that keep
// the reader's place. It only ever copies nodes from pages that the server has escaped.
import { morph } from './morph.js';

const main = document.getElementById('main')!;
const live = document.getElementById('live')!;
const notice = document.getElementById('notice')!;
let refreshTimer: number | undefined, noticeTimer: number | undefined;
// Rises with each request, so that a slow refresh cannot undo a later action on the screen.
let turn = 0;
let state: 'Live' | 'Holding' | 'Disconnected' = 'Live';
let pointerMovedAt = 0;

const isLive = (): boolean =>
  main.dataset.live === 'true' && !sessionStorage.getItem('pg-queue-still');

// Nothing may move under a reader who selects text, aims at a button, or tabs through or ticks jobs.
function isInUse(): boolean {
  const aiming = Date.now() - pointerMovedAt < 2000 && main.querySelector('.button:hover');
  const tabbing = main.querySelector('[data-key=jobs] td :focus-visible');
  const ticking = main.querySelector('[name=ids]:checked');
  return Boolean(aiming || tabbing || ticking) || !getSelection()!.isCollapsed;
}

// A sign-in page, to which an ended session leads, may well have an element with the same id.
const mainOf = (page?: Document): Element | null | undefined =>
  page?.querySelector('#main[data-live]');

function show(page: Document): void {
  document.title = page.title;
  morph(main, mainOf(page)!);
}

function say(text: string): void {
  notice.textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => notice.replaceChildren(), 6000);
}

// Drops what an action left in the address, so that a reload or a shared link does not repeat it.
function settleAt(href: string): void {
  const url = new URL(href);
  for (const key of ['done', 'count']) url.searchParams.delete(key);
  history.replaceState(null, '', url);
}

async function load(
  url: string,
  request: RequestInit = {},
): Promise<{ response: Response; page: Document }> {
  const response = await fetch(url, { ...request, signal: AbortSignal.timeout(30000) });
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  return { response, page };
}

function plan(): void {
  live.hidden = main.dataset.live !== 'true';
  live.textContent = live.dataset.state = isLive() ? state : 'Not live';
  clearTimeout(refreshTimer);
  // An answer that is on its way is fetched even when refreshing is off.
  const awaited = !live.hidden && state === 'Live' && main.querySelector('.under-way');
  if (awaited || isLive()) refreshTimer = setTimeout(refresh, awaited ? 500 : 3000);
}

async function refresh(): Promise<void> {
  if (document.hidden) return;
  const mine = ++turn;
  const page = (await load(location.href).catch(() => undefined))?.page;
  if (mine !== turn) return;
  state = !mainOf(page) ? 'Disconnected' : isInUse() ? 'Holding' : 'Live';
  if (page && state === 'Live') show(page);
  plan();
}

async function act(form: HTMLFormElement, button: HTMLElement | null): Promise<void> {
  const url = button?.getAttribute('formaction') ?? form.action;
  const field = form.querySelector('textarea');
  try {
    const body = field && `${field.name}=${field.value}`;
    const { response, page } = await load(url, { method: 'POST', body });
    const refusal = page.querySelector('form #problem');
    if (refusal) {
      form.querySelector('#problem')?.remove();
      return form.prepend(refusal);
    }
    if (response.redirected && !mainOf(page))
      return say('The server led away from the dashboard. Sign in again in another tab.');
    if (!response.redirected) {
      const reason = page.querySelector('#problem, .empty p')?.textContent;
      return say(reason ?? `The server answered ${response.status}.`);
    }
    settleAt(response.url);
    show(page);
    if (document.activeElement === document.body) main.focus({ preventScroll: true });
    say(page.getElementById('notice')!.textContent);
  } catch {
    say('The server did not answer, so this may or may not have been done.');
  }
}

document.addEventListener('submit', async (event) => {
  if (!(event.target instanceof HTMLFormElement) || event.target.method !== 'post') return;
  event.preventDefault();
  if (document.body.ariaBusy) return;
  document.body.ariaBusy = 'true';
  turn++;
  await act(event.target, event.submitter);
  turn++;
  document.body.ariaBusy = null;
  plan();
});

// The second half of a double click would hit whichever button has taken the first one's place.
main.addEventListener('click', (event) => {
  if (event.detail > 1 && (event.target as Element).closest('.button')) event.preventDefault();
});

main.addEventListener('change', ({ target }) => {
  const all = main.querySelector<HTMLInputElement>('.select-all');
  const boxes = [...main.querySelectorAll<HTMLInputElement>('[name=ids]')];
  if (!all) return;
  if (target === all) for (const box of boxes) box.checked = all.checked;
  all.checked = boxes.every((box) => box.checked);
});

main.addEventListener('pointermove', () => (pointerMovedAt = Date.now()));

live.addEventListener('click', () => {
  sessionStorage.setItem('pg-queue-still', isLive() ? 'yes' : '');
  plan();
});

document.addEventListener('visibilitychange', () => (isLive() ? refresh() : plan()));
if (notice.textContent) say(notice.textContent);
document.body.classList.add('scripted');
settleAt(location.href);
plan();
