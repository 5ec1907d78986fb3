"""Looking at a page in real Chromium: on a desktop, on a phone and in print."""

_INSPECT = """() => {
  const faults = [];
  if (document.documentElement.scrollWidth > window.innerWidth) faults.push("scrolls sideways");
  for (const image of document.images) {
    if (!image.complete || !image.naturalWidth) faults.push("an image has not loaded");
    if (image.alt.length < 10) faults.push("an image has no alt text");
  }
  const light = colour => colour.match(/[\\d.]+/g).slice(0, 3).map(part => part / 255)
    .map(part => part <= 0.03928 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4)
    .reduce((sum, part, place) => sum + part * [0.2126, 0.7152, 0.0722][place], 0.05);
  const behind = element => {
    const colour = element ? getComputedStyle(element).backgroundColor : "rgb(255, 255, 255)";
    return colour === "rgba(0, 0, 0, 0)" ? behind(element.parentElement) : colour;
  };
  for (const element of document.body.querySelectorAll("*")) {
    if (![...element.childNodes].some(node => node.nodeType === 3 && node.data.trim())) continue;
    const ratio = light(getComputedStyle(element).color) / light(behind(element));
    if (Math.max(ratio, 1 / ratio) < 4.5) faults.push("faint: " + element.textContent.slice(0, 30));
  }
  return faults;
}"""


def page_faults(browser, html):
    page, faults = browser.new_page(), []

    def refuse(route):
        faults.append(f"asks the network for {route.request.url}")
        route.abort()

    page.route("**/*", refuse)
    page.set_content(html)
    for width, media in ((1200, "screen"), (360, "screen"), (700, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        page.wait_for_function("[...document.images].every(image => image.complete)")
        faults += [f"{media} at {width}: {fault}" for fault in page.evaluate(_INSPECT)]
    page.close()
    return faults
