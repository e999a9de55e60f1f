"""What each alert says, in English and Indonesian. The fields are its subject and its facts.

The official levels' names never appear here: only the authority sets those.
"""

from typing import NamedTuple

from kawah.service.alerts.settings import Kind, Language


class Words(NamedTuple):
    """Templates for `str.format`."""

    title: str
    text: str


ALERTS: dict[Kind, dict[Language, Words]] = {
    "vp_vs_change": {
        "en": Words(
            "Vp/Vs has changed",
            "Vp/Vs changed by {vp_vs_change:+.3f} ± {vp_vs_change_error:.3f} near {place} "
            "({p}): {interpretation}.",
        ),
        "id": Words(
            "Vp/Vs berubah",
            "Vp/Vs berubah {vp_vs_change:+.3f} ± {vp_vs_change_error:.3f} di sekitar {place} "
            "({p}): konsisten dengan {fluid}.",
        ),
    },
    "swarm": {
        "en": Words(
            "Swarm of {subject} events",
            "{count} {subject} events in {minutes:.0f} minutes under the network, against "
            "{expected:.1f} at {rate} ({p}).",
        ),
        "id": Words(
            "Rentetan gempa {subject}",
            "{count} gempa {subject} dalam {minutes:.0f} menit di bawah jaringan, dibanding "
            "{expected:.1f} pada {rate} ({p}).",
        ),
    },
    "rsam": {
        "en": Words(
            "RSAM is raised",
            "For ten minutes RSAM has been {ratio:.1f} times its weekly median at {stations} "
            "(of {station_count} stations).",
        ),
        "id": Words(
            "RSAM meningkat",
            "Selama sepuluh menit RSAM mencapai {ratio:.1f} kali median mingguannya di {stations} "
            "(dari {station_count} stasiun).",
        ),
    },
    "tremor": {
        "en": Words(
            "{tremor}",
            "Since {start} at {stations}, near {frequency_hz:.1f} Hz "
            "(confidence {confidence:.0%}).",
        ),
        "id": Words(
            "{tremor}",
            "Sejak {start} di {stations}, sekitar {frequency_hz:.1f} Hz "
            "(keyakinan {confidence:.0%}).",
        ),
    },
    "large_event": {
        "en": Words(
            "Large event, {magnitude_type} {magnitude:.1f}",
            "{magnitude_type} {magnitude:.1f}, class {class}, at {time}; {place}. "
            "Unless an analyst has checked it, this is an automatic result.",
        ),
        "id": Words(
            "Gempa besar, {magnitude_type} {magnitude:.1f}",
            "{magnitude_type} {magnitude:.1f}, kelas {class}, pada {time}; {place}. "
            "Ini hasil otomatis, kecuali sudah diperiksa analis.",
        ),
    },
    "shallowing": {
        "en": Words(
            "Hypocentres are growing shallower",
            "The last day's {count} volcanic events have a median depth of {depth_km:.1f} km, "
            "against {before_km:.1f} km before ({p}).",
        ),
        "id": Words(
            "Hiposenter makin dangkal",
            "{count} gempa vulkanik sehari terakhir memiliki kedalaman median {depth_km:.1f} km, "
            "sebelumnya {before_km:.1f} km ({p}).",
        ),
    },
    "silent_station": {
        "en": Words(
            "{subject} is silent", "No data has come from {subject} for {minutes:.0f} min."
        ),
        "id": Words(
            "{subject} tidak mengirim data",
            "Tidak ada data dari {subject} selama {minutes:.0f} menit.",
        ),
    },
    "station_shift": {
        "en": Words("{subject}'s times have shifted", "{message} It is not a change in Vp/Vs."),
        "id": Words(
            "Waktu tiba di {subject} bergeser",
            "Waktu tiba di {subject} bergeser {shift_s:+.3f} s. Periksa jam dan kanal "
            "horizontalnya. Ini bukan perubahan Vp/Vs.",
        ),
    },
    "job_failed": {
        "en": Words("The {subject} job failed", "{reason}. It will be tried again on schedule."),
        "id": Words("Tugas {subject} gagal", "{reason}. Akan dicoba lagi sesuai jadwal."),
    },
    "disk_filling": {
        "en": Words("The disk is filling", "{free_gb:.1f} GB is free in the data folder."),
        "id": Words("Disk hampir penuh", "Tersisa {free_gb:.1f} GB di folder data."),
    },
}

MANY_SILENT: dict[Language, Words] = {
    "en": Words(
        "{count} stations are silent", "No data has come for {minutes:.0f} min from {stations}."
    ),
    "id": Words(
        "{count} stasiun tidak mengirim data",
        "Tidak ada data selama {minutes:.0f} menit dari {stations}.",
    ),
}

NOTICES: dict[str, dict[Language, Words]] = {
    "heartbeat": {
        "en": Words("Kawah is running", "Open alerts: {count}."),
        "id": Words("Kawah berjalan", "Peringatan yang masih terbuka: {count}."),
    },
    "test": {
        "en": Words("Test message", "This is only a test. Alerts will reach you here."),
        "id": Words("Pesan uji", "Ini hanya uji coba. Peringatan akan dikirim ke sini."),
    },
}

PHRASES: dict[str, dict[Language, str]] = {
    "worsened": {"en": "Stronger", "id": "Menguat"},
    "resolved": {"en": "Over", "id": "Berakhir"},
    "place": {
        "en": "{latitude:.3f}°, {longitude:.3f}°, depth {depth_km:.1f} km",
        "id": "{latitude:.3f}°, {longitude:.3f}°, kedalaman {depth_km:.1f} km",
    },
    "measured": {"en": "the background rate", "id": "laju latar"},
    "assumed": {
        "en": "an assumed background rate, as the record before it is short",
        "id": "laju latar yang diasumsikan, karena rekaman sebelumnya masih pendek",
    },
    "unlocated": {"en": "not located", "id": "lokasi belum ditentukan"},
    "tremor-harmonic": {"en": "Harmonic tremor", "id": "Tremor harmonik"},
    "tremor-spasmodic": {"en": "Spasmodic tremor", "id": "Tremor spasmodik"},
    "drier": {"en": "gas or steam", "id": "gas atau uap yang menggantikan air di pori batuan"},
    "wetter": {"en": "water or melt", "id": "bertambahnya air atau lelehan di pori batuan"},
}
