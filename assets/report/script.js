// The page is whole without this. It adds the filter, colours code when that is first shown, and opens
// the construct that a link leads to.
'use strict';

const TOKENS = new RegExp(
  [
    String.raw`(?<comment>\/\/.*|\/\*[^]*?(?:\*\/|$))`,
    String.raw`(?<directive>^[ \t]*#.*)`,
    String.raw`(?<literal>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\b\d[\w.]*)`,
    String.raw`(?<keyword>\b(?:for|while|do|if|else|switch|case|default|break|continue|return|goto|const|static|struct|sizeof|void|unsigned|u?(?:char|short|int|long)\d*|(?:float|double)\d*|kernel|global|local|restrict)\b)`,
  ].join('|'),
  'gm',
);

function colour(element) {
  const text = element.textContent;
  const pieces = document.createDocumentFragment();
  let done = 0;
  for (const match of text.matchAll(TOKENS)) {
    const token = document.createElement('span');
    token.className = Object.keys(match.groups).find((name) => match.groups[name]);
    token.textContent = match[0];
    pieces.append(text.slice(done, match.index), token);
    done = match.index + match[0].length;
  }
  pieces.append(text.slice(done));
  element.replaceChildren(pieces);
  element.classList.remove('c');
}

function colourShown(root) {
  for (const element of root.querySelectorAll('.c'))
    if (!element.closest('details:not([open])')) colour(element);
}

/** The markup is the page's own, in which the user's text is escaped already. */
function unfold({ target }) {
  const deferred = target.querySelector(':scope > noscript');
  if (deferred) deferred.outerHTML = deferred.textContent;
  colourShown(target);
}

const constructs = [...document.querySelectorAll('.construct')];
const filter = document.getElementById('filter');

function applyFilter() {
  const words = filter.value.toLowerCase().split(/\s+/);
  for (const construct of constructs) {
    const [label, tag] = construct.firstElementChild.children;
    const text = `${label.title} ${label.textContent} ${tag.textContent}`.toLowerCase();
    construct.hidden = !words.every((word) => text.includes(word));
  }
  const shown = constructs.filter(({ hidden }) => !hidden).length;
  document.getElementById('count').textContent =
    shown < constructs.length ? `${shown} of ${constructs.length}` : shown;
}

function reveal(hash) {
  const construct = constructs.find(({ id }) => `#${id}` === hash);
  if (!construct) return;
  if (construct.hidden) {
    filter.value = '';
    applyFilter();
  }
  construct.open = true;
  construct.scrollIntoView();
  construct.firstElementChild.focus({ preventScroll: true });
}

if (filter) {
  filter.hidden = false;
  filter.addEventListener('input', applyFilter);
}
document.addEventListener('toggle', unfold, true);
addEventListener('hashchange', () => reveal(location.hash));
// A link to the address that the page has already changes no hash.
document.addEventListener('click', ({ target }) => {
  if (target.closest('a')?.hash === location.hash) setTimeout(() => reveal(location.hash));
});
colourShown(document);
reveal(location.hash);
