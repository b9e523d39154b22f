// A file that is dropped anywhere goes to the place under it, or else to the first. The browser would open it.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener(
  "drop",
  (event) => {
    const files = [...event.dataTransfer.files];
    if (!files.length) return;
    event.preventDefault();
    event.stopPropagation();
    const place = event.target.closest(".drop") ?? document.querySelector(".drop");
    place.querySelector(".q-uploader__dnd")?.dispatchEvent(new DragEvent("dragleave")); // ends its highlight
    if (files.length > 1) Quasar.Notify.create({ message: "Drop one file at a time.", type: "negative" });
    else runMethod(Number(place.id.match(/\d+/)[0]), "addFiles", [files]);
  },
  { capture: true },
);
